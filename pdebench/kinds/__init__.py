"""The kinds of problem: what each must provide, and a package for each built-in kind."""
