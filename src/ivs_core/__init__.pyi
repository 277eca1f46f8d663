from .errors import InputError as InputError
from .errors import Interrupted as Interrupted
from .errors import IVSError as IVSError
from .errors import IVSWarning as IVSWarning
from .errors import StepError as StepError
from .symmetry.action import CrossSection as CrossSection
from .symmetry.action import LieGroupAction as LieGroupAction
