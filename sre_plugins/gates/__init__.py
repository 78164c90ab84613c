"""What circuits are made of, free of any framework. States use it to say how they are prepared."""
