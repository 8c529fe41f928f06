"""PSNR against a truth from a second sensor, by the protocol of RealBlur (Rim et al., 2020)."""

from contextlib import suppress

import cv2
import numpy as np

_INNER = np.s_[16:-16, 16:-16]
_STOP = cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 100, 1e-5


def registered_psnr(image, truth):
    """After matching the exposure, and warping the image onto the truth by a homography."""
    image, truth = np.float32(image).clip(0, 1), np.float32(truth)
    image *= np.sum(image * truth) / np.sum(image**2)
    greys = truth.mean(axis=2), image.mean(axis=2)
    offset, _ = cv2.phaseCorrelate(*(cv2.GaussianBlur(each, (0, 0), 2) for each in greys))

    def error_from(shift):
        homography = np.eye(3, dtype=np.float32)
        homography[:2, 2] = shift
        with suppress(cv2.error):  # no convergence, which leaves the shift alone
            homography = cv2.findTransformECC(
                *greys, homography, cv2.MOTION_HOMOGRAPHY, _STOP, None, 5
            )[1]
        flags, size = cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP, greys[0].shape[::-1]
        warped = cv2.warpPerspective(image, homography, size, None, flags, cv2.BORDER_REFLECT)
        return np.mean((warped.clip(0, 1) - truth)[_INNER] ** 2)

    return float(-10 * np.log10(min(map(error_from, ((0, 0), offset)))))
