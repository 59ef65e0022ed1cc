format: jb-book
root: book/index
parts:
  - caption: The studies
    chapters:
      - file: chapters/nyc_em
      - file: chapters/mexico_lag_model
      - file: chapters/england_mexico
      - file: chapters/behavioural_survey
      - file: chapters/equilibrium
  - caption: Reference
    chapters:
      - file: book/scoreboard
      - file: book/notation
      - file: book/data
      - file: book/manual
      - file: book/api
      - file: book/bibliography
