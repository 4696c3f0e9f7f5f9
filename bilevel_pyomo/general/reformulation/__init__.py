"""Rewrite a bilevel problem on one level, by its structure, and solve that on HiGHS or SCIP."""
