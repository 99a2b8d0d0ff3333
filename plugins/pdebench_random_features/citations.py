"""BibTeX entries."""

RANDOM_FEATURES = r"""
@article{dwivedi2020physics,
  author = {Dwivedi, Vikas and Srinivasan, Balaji},
  title = {Physics informed extreme learning machine ({PIELM})---a rapid method for the numerical
    solution of partial differential equations},
  journal = {Neurocomputing},
  volume = {391},
  pages = {96--118},
  year = {2020},
}
@article{chen2022bridging,
  author = {Chen, Jingrun and Chi, Xurong and E, Weinan and Yang, Zhouwang},
  title = {Bridging traditional and machine learning-based algorithms for solving {PDEs}: the
    random feature method},
  journal = {Journal of Machine Learning},
  volume = {1},
  number = {3},
  pages = {268--298},
  year = {2022},
}
"""
