"""Why a filter or a fit is going wrong.

Gross errors of unit, frame or time scale are looked for first (`conventions`). Then the run is linearised
(`nodes`, `fit_nodes`, `legs`, `linearised`) and handed to a reference Kalman filter (`reference_filter`),
without what a gate has dealt with (`gated`). Each possible fault leaves a signature in its innovations:
models that are off (`missing_models`), parameters that could be solved for (`force_parameters`, `biases`),
`burns`, bad passes and jumps (`stretches`), and `noise_faults`. They are weighed on one scale (`scoring`) and
ranked as rivals (`search`, `precedence`), about ever better trajectories (`explain`). Last come the faults
that residuals cannot show (`observability`, `truth_check`). Whether a cure works is for the caller to try.
"""
