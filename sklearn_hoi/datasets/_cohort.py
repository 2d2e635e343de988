"""Resting-state fMRI of children with and without ADHD."""

import os

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from sklearn_hoi._docstrings import with_shared_parameters
from sklearn_hoi.datasets._download import RemoteFile, fetch_file

_SOURCE = ("mdschirmer/2019_CNI_ValidationRelease", "1a56f59a3fa9245c3809976555f85393524c2b99")
_PHENOTYPES = RemoteFile(
    *_SOURCE,
    "SupportingInfo/phenotypic_validation.csv",
    "a8690d4be4911cf41dea609d192214c0141b4f7efec3ba9cb73269099d948391",
    folder="cni",
)
_CHECKSUMS = {
    "sub-057": "77dff69d0e8d67cfc03d7141fac8bcd1ea3d092bc4e51d423dcae6c008c12e73",
    "sub-060": "323aab8fe295274d1dbc55a9a906e9f5bc5c4d2b4f227432f4dddb2d3c64853f",
    "sub-083": "b098717e325d32da5e5b8b0b15f46dbb2756cc254e85e920d382dd9ceb817dab",
    "sub-089": "795b405adea3aeaca249a44f38f7e996fc341cb6c6bb66046e6e27f9385cf89d",
    "sub-114": "67fa3f9477e48cea76ea6911b4e261a430c09547490fb317f9f139203f67ac1b",
    "sub-171": "759409673ab4d3556f5047551541dbd65d1cadc3108af9ad6f92033bbb4d7215",
    "sub-172": "e0be291664b99a7a1a2496d6d06d811f091bb6553496c29a4c95025e0fb40de9",
    "sub-177": "9ac6690cefef0cfb159a00445b1e81663510b67a3bc503477b92813720dcd885",
    "sub-181": "5a79440feb4c92c60b80fc77b8ed0c7ed8c8db1ca19449dbb5229aa6586922d2",
    "sub-219": "e2eab7e64c439291678cc682ac9910015c13395cd3bedd984bddddc2d5acb3c9",
    "sub-233": "e4ffc82cca4ee4fb8995544de08843fb54f1b41021d2d0464a1a2a43da9ef731",
    "sub-263": "ae9e58fc1e170ee7ce0c10a1af188df780d4d4a0f3a76ed26a44b22a4b87ddaf",
    "sub-265": "5bb8e2aafbabfa4d5c038b0eb1006112247eb40b14cbd358968f75addcbf819b",
    "sub-279": "e20ff26ae9653d65be75e0922573aee22bf625a4d8966ea3158d5efa4504f749",
    "sub-283": "23ccb0d8c579739fb90d1cdac4b8be5708448abc7f7e429e56bb4c816f018419",
    "sub-291": "231671d797ed50cecd926b8d06eca64761e3c62bf161eaf7f29ec3e5de4af1aa",
    "sub-316": "fac4b3b07dbc3ee16ececa32bd4112777b4df694e2262771cf996e0b80b4e238",
    "sub-328": "f086028154b382e3e9471743062d112e2b6deb55763388b2157c05998b675a18",
    "sub-329": "cc0da905d3532d001e4ca8bc5a6ef7a44081816c7be0759e00ddfcae738ed19b",
    "sub-347": "d7c48a1346e62d6984087c7cd34f0d244f91a98e00b2fa78899760a79cac49da",
    "sub-349": "f40bc03331c678812df246fb9adb8c9f2df36d0a10c146cb23d07d2c9799d5b6",
    "sub-355": "ade81f23e54120516fb19ab6c7837d613f8d016ce644808e7a74e605c0853f75",
    "sub-366": "8cc7dbf2adba76b5481390c41f2f3e57be19e9af9a6e2511cc408a9af5a0a856",
    "sub-371": "e3422085d75830b5f375e9d4dbf9e75bfc9c292deb0f79accd5569343c996cd9",
    "sub-378": "de9750a72eb3bddeedc183ec98571e1850c63cb7b3f609e0f46d8d5b9ab494e6",
    "sub-385": "d106d7d83493f4e5559c5b4888bf300a49991c5aab3eb5a35deaebbcce79239b",
    "sub-401": "f260f11fd53282ff7ea727abfb9c456a22781d415057c874cddada76be2fdf1b",
    "sub-403": "1ae1eba5ab1be3583202c9be3b30ec13f9720f84e9f308d8023e453509d06d0b",
    "sub-427": "0825f3fe6a9002fa439fb0f73e2ed935bee66d7d172748f51859e926e17bbc08",
    "sub-431": "f8d8e0a3fec2b2d0d286e3e6faf8ccf6eb1bb095af13bd15a1abb838ed48f911",
    "sub-438": "c61cc5cf56cabc1501b551b85b3d18559d6519bac028b9f36aed35b194f829ab",
    "sub-439": "688f4490b987c7c90daf944ed05feba17320e440d5347533524c0efde3429a14",
    "sub-443": "b48f5348a896c2de0dc2ef47498c85e6a4776e50b5587a0aecf173c46f076867",
    "sub-445": "b8ce56ffea230c5d8ea53d74f5ba9bdcf3bee176063b653e280163e55a5715ac",
    "sub-470": "ce1a49ef97017c2041cb794cd2952ca0917d0ef536d2348faf84ee04e91a5722",
    "sub-482": "6bda714e562df26b4fde582a38e391ba479dbcdb0fbdd1d7f02ce9af16834852",
    "sub-491": "ed7f31a833c13f2d99ba5ff5f3e59c0a3e339cc1c4a40b9fc508904922de9920",
    "sub-494": "6dd683e6713d3244ec53943db5c4f12f20ce783d5791f3e76638bf0e8dd0327f",
    "sub-506": "0e4122c7d6b9fb47660024b09253683e91370f7f8b785b3a29ca55965a9f4beb",
    "sub-517": "6ba4d294d466f2b18a8783cff36e7aaee1a3c33bb83dae8d55a4f0e2c3d1a04d",
}
_COLUMNS = {
    "Subj": "subject",
    "Sex": "sex",
    "Age": "age",
    "DX": "diagnosis",
    "WISC_FSIQ": "iq",
    "Edinburgh_Handedness": "handedness",
}
# The AAL atlas (Tzourio-Mazoyer et al. 2002) lists each of these left, then right.
_PAIRED_REGIONS = """
Precentral Frontal_Sup Frontal_Sup_Orb Frontal_Mid Frontal_Mid_Orb Frontal_Inf_Oper Frontal_Inf_Tri
Frontal_Inf_Orb Rolandic_Oper Supp_Motor_Area Olfactory Frontal_Sup_Medial Frontal_Med_Orb Rectus
Insula Cingulum_Ant Cingulum_Mid Cingulum_Post Hippocampus ParaHippocampal Amygdala Calcarine Cuneus
Lingual Occipital_Sup Occipital_Mid Occipital_Inf Fusiform Postcentral Parietal_Sup Parietal_Inf
SupraMarginal Angular Precuneus Paracentral_Lobule Caudate Putamen Pallidum Thalamus Heschl
Temporal_Sup Temporal_Pole_Sup Temporal_Mid Temporal_Pole_Mid Temporal_Inf Cerebelum_Crus1
Cerebelum_Crus2 Cerebelum_3 Cerebelum_4_5 Cerebelum_6 Cerebelum_7b Cerebelum_8 Cerebelum_9
Cerebelum_10
"""
_REGIONS = [
    *(f"{region}_{side}" for region in _PAIRED_REGIONS.split() for side in "LR"),
    *(f"Vermis_{lobule}" for lobule in ("1_2", "3", "4_5", "6", "7", "8", "9", "10")),
]


@with_shared_parameters
def fetch_adhd_fmri(
    *, data_home: str | os.PathLike[str] | None = None, download_if_missing: bool = True
) -> Bunch:
    """Load resting-state fMRI of 20 children with ADHD and 20 controls (5 MB).

    Each has 123 to 156 volumes of the 116 regions of the AAL atlas, band-passed to 0.01-0.1 Hz.

    Parameters
    ----------
    {data_home}

    Returns
    -------
    Bunch
        ``recordings`` is a list of DataFrames, volumes by regions, and ``labels`` holds
        ``"ADHD"`` or ``"Control"`` for each. ``phenotypes`` has a row per child: ``subject, sex,
        age, diagnosis, iq, handedness``. ``feature_names`` lists the regions, and
        ``sampling_rate`` is 0.4 Hz. The files name no region, so the names follow the atlas's
        standard order.

    Notes
    -----
    This is the validation set of the Connectomics in NeuroImaging challenge of 2019. Its
    repository states no licence, and asks that the paper be cited.

    References
    ----------
    * Schirmer et al. (2021), Medical Image Analysis 70, 101972.

    Examples
    --------
    >>> from sklearn_hoi.datasets import fetch_adhd_fmri
    >>> fetch_adhd_fmri().recordings[0].shape  # doctest: +SKIP
    (128, 116)
    """
    phenotypes = pd.read_csv(fetch_file(_PHENOTYPES, data_home, download_if_missing))
    phenotypes = phenotypes.rename(columns=_COLUMNS)
    recordings = []
    for subject in phenotypes["subject"]:
        path = f"Validation/{subject}/timeseries_aal.csv"
        remote = RemoteFile(*_SOURCE, path, _CHECKSUMS[subject], folder="cni")
        regions = np.loadtxt(fetch_file(remote, data_home, download_if_missing), delimiter=",")
        recordings.append(pd.DataFrame(regions.T, columns=_REGIONS))
    return Bunch(
        recordings=recordings,
        labels=phenotypes["diagnosis"].to_numpy(dtype=str),
        phenotypes=phenotypes,
        feature_names=list(_REGIONS),
        sampling_rate=0.4,
    )
