"""The papers that the methods rest on. A year, venue or DOI stands only where it is confirmed."""

from __future__ import annotations

from typing import NamedTuple


class Citation(NamedTuple):
    authors: str
    title: str
    venue: str = ""
    doi: str = ""

    def __str__(self) -> str:
        parts = filter(None, (self.authors, self.title, self.venue))
        return " ".join(
            [*(f"{part.rstrip('.')}." for part in parts), *[f"doi:{self.doi}"] * bool(self.doi)]
        )


CITATIONS = {
    "marques": Citation(
        "Marques VG, Rodrigo M, Guillem MS, Salinet J",
        "A wavelet-based method for non-invasive dominant frequency detection in atrial "
        "fibrillation",
        "Computing in Cardiology 2020",
    ),
    "nguyen": Citation(
        "Nguyen MP, Schilling C, Dössel O",
        "A new approach for frequency analysis of complex fractionated atrial electrograms",
    ),
    "stridh": Citation(
        "Stridh M, Bollmann A, Husser D, Bhandari AK, Cannom DS, Sörnmo L",
        "Time-frequency characterization of simultaneous intra-atrial and electrocardiographic "
        "recordings during atrial fibrillation",
    ),
    "kremen": Citation(
        "Křemen V, Lhotská L",
        "Evaluation of novel algorithm for search of signal complexes to describe complex "
        "fractionated atrial electrogram",
    ),
    "dubois": Citation(
        "Dubois R, Roussel P, Hocini M, Sacher F, Haissaguerre M, Dreyfus G",
        "A wavelet transform for atrial fibrillation cycle length measurements",
    ),
    "welch": Citation(
        "Welch PD",
        "The use of fast Fourier transform for the estimation of power spectra: a method based "
        "on time averaging over short, modified periodograms",
        "IEEE Trans Audio Electroacoust 1967;15:70–73",
        "10.1109/TAU.1967.1161901",
    ),
    "sequential": Citation(
        "Stridh M, Sörnmo L, Meurling CJ, Olsson SB",
        "Sequential characterization of atrial tachyarrhythmias based on ECG time-frequency "
        "analysis",
        "IEEE Trans Biomed Eng 2004;51:100–114",
    ),
    "slocum": Citation(
        "Slocum J, Sahakian A, Swiryn S",
        "Diagnosis of atrial fibrillation from surface electrocardiograms based on "
        "computer-detected atrial activity",
        "J Electrocardiol 1992;25:1–8",
        "10.1016/0022-0736(92)90123-h",
    ),
    "spatiotemporal": Citation(
        "Stridh M, Sörnmo L",
        "Spatiotemporal QRST cancellation techniques for analysis of atrial fibrillation",
        "IEEE Trans Biomed Eng 2001;48:105–111",
        "10.1109/10.900266",
    ),
    "mitchell": Citation(
        "Mitchell CC, Schaeffer DG",
        "A two-current model for the dynamics of cardiac membrane",
        "Bull Math Biol 2003;65:767–793",
        "10.1016/S0092-8240(03)00041-7",
    ),
    "richman": Citation(
        "Richman JS, Moorman JR",
        "Physiological time-series analysis using approximate entropy and sample entropy",
        "Am J Physiol Heart Circ Physiol 2000;278:H2039–H2049",
        "10.1152/ajpheart.2000.278.6.H2039",
    ),
    "alcaraz": Citation(
        "Alcaraz R, Rieta JJ",
        "Non-invasive organization variation assessment in the onset and termination of "
        "paroxysmal atrial fibrillation",
        "Comput Methods Programs Biomed 2009;93:148–154",
    ),
    "meo": Citation(
        "Meo M, Pambrun T, Derval N, et al.",
        "Noninvasive assessment of atrial fibrillation complexity in relation to ablation "
        "characteristics and outcome",
        "Front Physiol 2018",
        "10.3389/fphys.2018.00929",
    ),
    "holm": Citation(
        "Holm S",
        "A simple sequentially rejective multiple test procedure",
        "Scand J Stat 1979;6:65–70",
    ),
    "newcombe": Citation(
        "Newcombe RG",
        "Confidence intervals for an effect size measure based on the Mann-Whitney statistic. "
        "Part 2: asymptotic methods and evaluation",
        "Stat Med 2006;25:559–573",
        "10.1002/sim.2324",
    ),
    "nichols": Citation(
        "Nichols TE, Holmes AP",
        "Nonparametric permutation tests for functional neuroimaging: a primer with examples",
        "Hum Brain Mapp 2002;15:1–25",
        "10.1002/hbm.1058",
    ),
    "scipy": Citation(
        "Virtanen P, Gommers R, Oliphant TE, et al.",
        "SciPy 1.0: fundamental algorithms for scientific computing in Python",
        "Nat Methods 2020;17:261–272",
        "10.1038/s41592-019-0686-2",
    ),
}
