# The conda route, from the root of a checkout: conda env create -f environment.yml
name: pmlib
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - charset-normalizer>=3.3
  - clarabel>=0.11
  - cvxpy>=1.9
  - defusedxml>=0.7.1
  - filelock>=3.13
  - highspy>=1.11
  - ipykernel>=6.29
  - ipywidgets>=8.1
  - joblib>=1.4
  - jupyterlab>=4.2
  - matplotlib>=3.10
  - nbformat>=5.10
  - networkx>=3.3
  - numba>=0.61
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2.2
  - papermill>=2.6
  - psutil>=5.9.4
  - scipy>=1.14
  - seaborn>=0.13.2
  - tqdm>=4.66
  - pip
  - pip:
      - psplib>=0.3
      # Its wheel carries its own SCIP, while conda-forge's build can get one that it cannot load.
      - pyscipopt>=5.4
      - --editable .
