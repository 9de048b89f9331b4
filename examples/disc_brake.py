"""A brake that is light and stops quickly: two objectives, with constraints and a whole number.

The brake is a stack of discs. Larger discs and more of them stop sooner, but weigh more, so there
is no single best design. The formulas are those of Ray and Liew (2002), in the form of the problem
CRE23 in Tanabe and Ishibuchi, "An easy-to-use real-world multi-objective optimization problem
suite" (2020). Radii are in mm, the force in N, the mass in kg and the time in s.
"""

import gapso

BOUNDS = {
    "inner_radius": (55, 80),
    "outer_radius": (75, 110),
    "force": (1000, 3000),
    "surfaces": gapso.Integer(11, 20),
}
OBJECTIVES = {"mass": "min", "stopping_time": "min"}
LONGEST_STOP = 2.0


def geometry(design):
    """Return a friction surface's area over pi, and 1.5 times the radius where friction acts."""
    inner = design["inner_radius"]
    outer = design["outer_radius"]
    return outer**2 - inner**2, (outer**2 + outer * inner + inner**2) / (outer + inner)


def performance(design):
    area, lever = geometry(design)
    return {
        "mass": 4.9e-5 * area * (design["surfaces"] - 1),
        "stopping_time": 9.82e6 / (design["force"] * design["surfaces"] * lever),
    }


def shortfalls(design):
    """Each is at most 0 in a sound design."""
    area, lever = geometry(design)
    force = design["force"]
    width = 1 - (design["outer_radius"] - design["inner_radius"]) / 20
    pressure = 1 - 0.4 * 3.14 * area / force
    temperature = 1 - area / (2.22e-3 * force * lever)
    torque = 1 - 2.66e-2 * force * design["surfaces"] * lever / 900
    return [width, pressure, temperature, torque]


def main(budget=5000, picture="disc_brake.png"):
    result = gapso.minimize(
        performance, BOUNDS, objectives=OBJECTIVES, constraints=shortfalls, budget=budget, seed=1
    )
    print(result)

    # The front holds the best trade-offs, so a requirement can be chosen after the run.
    quick = [point for point in result.front if point.fun["stopping_time"] <= LONGEST_STOP]
    lightest = min(quick, key=lambda point: point.fun["mass"])
    print(f"\nThe lightest brake that stops in {LONGEST_STOP} s has {lightest.fun['mass']:.2f} kg:")
    print(lightest.x)

    result.plot().savefig(picture)
    print(f"The front is drawn in {picture}.")
    return lightest


if __name__ == "__main__":
    main()
