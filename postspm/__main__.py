"""``python -m postspm``, for where the command is not on the PATH."""

if __name__ == "__main__":
    from postspm_cli.main import main

    main()
