"""The preset machines, as plain values that `qstap --help` can read without loading a library."""

PRESET_VALUES: dict[str, dict[str, float]] = {
    # Gidney and Fowler (arXiv:1812.01238), as in Qualtran's `make_gidney_fowler`. The reaction
    # time is that of Webber et al., AVS Quantum Sci. 4, 013801 (2022).
    "superconducting": {},
    # The cleaner ion of Beverland et al. (arXiv:2211.07629), as in Qualtran's
    # `make_beverland_et_al("ion", True)`. The reaction time is assumed: a cycle plus 10 us.
    "trapped-ion": {"physical_error": 1e-4, "cycle_seconds": 6e-4, "reaction_seconds": 6.1e-4},
}
"""How each preset differs from the defaults of `Hardware`."""
