"""Names the columns of constraint values by the entries of the argument `constraints`."""

from typing import NamedTuple

from gapso.state.problem_spec import ProblemSpec


class ColumnName(NamedTuple):
    text: str
    sign: float = 1.0
    """-1 if the column belongs to a lower limit, and so falls as the user's function rises."""
    is_equality: bool = False


def column_names(problem: ProblemSpec, count: int) -> list[ColumnName]:
    """Return a name for each of `count` columns, such as "constraints[2]" or "constraints[0][1]".

    The size of a function's result is not declared. So if there are more columns than the
    declarations explain, they get the names that they have in the table: g0, g1 and so on.
    """
    if sum(len(one.columns) for one in problem.declared) != count:
        return [ColumnName(f"g{column}") for column in range(count)]
    return [
        ColumnName(
            f"{one.name}[{index}]" if one.size > 1 else one.name, sign, index in one.equalities
        )
        for one in problem.declared
        for index, sign in one.columns
    ]
