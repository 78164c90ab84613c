"""What every public function does with its arguments and its errors."""
