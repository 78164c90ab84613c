# These use the ruff of the dev extra, so that they agree with .ci/run. Activate .venv to commit.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix --force-exclude
        language: system
        types_or: [python, jupyter]
      - id: ruff-format
        name: ruff format
        entry: ruff format --force-exclude
        language: system
        types_or: [python, jupyter]
      - id: citation
        name: the version in CITATION.cff
        entry: .ci/cite
        language: script
        files: ^(sre_plugins/version\.py|CITATION\.cff)$
        pass_filenames: false
