from .records import Record as Record
from .records import read_record as read_record
from .records import write_record as write_record
