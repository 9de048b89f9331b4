"""The benchmark suites. Each imports its library only when a problem is built."""

import gapso
from gapso_problems.suites import cec, cec2011, classic, coco, dtlz, iohprofiler, papers, zdt
from gapso_problems.suites.coco_biobj import BbobBiobj
from gapso_problems.suites.dfo.suite import DfoPaper
from gapso_problems.suites.fitting import more_wild, nist
from gapso_problems.suites.gnbg import editions


def register_suites(registry: gapso.Registry) -> None:
    for suite in (
        *coco.SUITES,
        BbobBiobj(),
        iohprofiler.IohBbob(),
        iohprofiler.ManyAffine(),
        cec2011.Cec2011(),
        cec.Cec2015(),
        cec.Cec2017(),
        cec.Cec2022(),
        *editions.SUITES,
        *nist.SUITES,
        *more_wild.SUITES,
        classic.Classic(),
        zdt.Zdt(),
        dtlz.Dtlz(),
        *papers.SUITES,
        DfoPaper(),
    ):
        registry.add_suite(suite.name, suite)
