from .locking import BenchBusy as BenchBusy
from .opening import VIRTUAL as VIRTUAL
from .opening import Bench as Bench
from .opening import open_bench as open_bench
