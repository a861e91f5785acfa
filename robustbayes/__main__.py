"""``python -m robustbayes``."""

from robustbayes.cli import main

if __name__ == "__main__":
    main()
