"""`python -m geordb_xl` is the `geordb` command."""

from geordb_xl.cli import main

if __name__ == "__main__":
    main()
