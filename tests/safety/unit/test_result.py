from dataclasses import FrozenInstanceError

import pytest

from lrec_ctl.safety.certificate.result import Certificate


def test_a_certificate_cannot_be_altered_once_it_is_made():
    with pytest.raises(FrozenInstanceError):
        Certificate(2.0, 2.0, (0, 0, 0)).bound = 0.5
