"""One page of a PDF, drawn by PDFium. Its forms and scripts are never started."""

import pypdfium2  # type: ignore[import-untyped]

from scatterfix.errors import InputError
from scatterfix.files.plans.picture import LONGEST_SIDE_PX, Options, PlanPicture, encoded


def read(data: bytes, options: Options) -> PlanPicture:
    try:
        document = pypdfium2.PdfDocument(data)
        if not 1 <= options.page <= len(document):
            raise InputError(f"The PDF has no page {options.page}. Its last is {len(document)}.")
        page = document[options.page - 1]
        scale = (LONGEST_SIDE_PX - 0.5) / max(page.get_size())  # sizes are rounded up
        return PlanPicture(encoded(page.render(scale=scale).to_pil()), pages=len(document))
    except pypdfium2.PdfiumError as error:
        if "password" in str(error).lower():
            raise InputError("The PDF has a password. Save or print a copy without one.") from None
        raise InputError("The PDF is damaged or cut short. Export it again.") from None
