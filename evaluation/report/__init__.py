"""Pages and figures.

- `page`, with page.html, page.css and sorting.js: what every report is made of. `cells` and `boards` give its text.
- `style`, `curves`, `multiples`, and `points` with its `labels`: how things are drawn. `drawing` has workers do that.
- `leaderboard`, `snowball`, `headlines` and `likeness`: the leaderboards, and their figures. `memory_board` is one
  more, and `latex` writes any of them for a paper.
- `words`: what figures call models, parameters and units. `subjects` draws a number for each subject, and `comparisons`
  adds those figures to a page.
- A module for each command's report, and for each of its larger sections. That of `cpenv bench` is `bench` and
  `bench_in_full`, or with `--task people` it is `people`. That of `cpenv analyze` is `analysis`, with `own_people` and
  `learning_rates`. That of `cpenv fit` is `fits` or `population`, with `predictions`.
"""
