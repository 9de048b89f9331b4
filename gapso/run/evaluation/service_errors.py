"""Recognizes the errors of a service that is down, such as a licence server or a database."""

import errno
import re
import socket

_NO_NETWORK = (errno.ENETDOWN, errno.ENETUNREACH, errno.EHOSTDOWN, errno.EHOSTUNREACH)
# Libraries such as requests and httpx have classes that do not derive from ConnectionError.
_CLASS_NAME = re.compile(
    r"Connect(ion|or)?(Error|Failure|Timeout|Closed|Lost)|Licen[cs]"
    r"|Server(Error|Disconnected)|(Server|Service)Unavailable"
)
_IS_DOWN = (
    r"((is|was|has|been|seems) )*(down|dead|lost|gone|busy|refused|reset|closed|aborted|broken"
    r"|dropped|offline|overloaded|disconnected|unavailable|unreachable|timed? ?out|error"
    r"|fail(ed|ure)|(did |does |could )?not (available|be reached|reachable|respond|running|found))"
)
_CANNOT = r"(cannot|can't|could not|couldn't|unable to|failed to|error)"
# A model's own errors may mention a connection or a server, so one such word is not enough.
_PHRASES = (
    rf"\b(connection|server|service|host):? ?{_IS_DOWN}",
    rf"\b(connection (to|with) .*|server \S+) {_IS_DOWN}",
    r"\b(no|lost|lost the|broken) (server|connection)( to\b| could\b| available|[.:]|$)",
    rf"{_CANNOT} connect(ing)?( to\b|[.:]|$)",
    rf"({_CANNOT} (reach|contact|establish|open)|no (answer|reply|response) from)"
    r" .*\b(server|service|host|connection)\b",
    r"\bserver (returned|responded|answered)|too many connections|temporarily unavailable",
    r"network is (down|unreachable)|no route to host|name resolution|service not known|econnre",
    # "Licence" alone counts only in the first line, because many programs print a licence banner.
    r"\A.*licen[cs]|flex(lm|net)",
    rf"\b({_CANNOT}|no|out of|invalid)\b.{{0,30}}licen[cs]e(?!d)",
    rf"licen[cs](es?|ing)\b.{{0,30}}\b({_IS_DOWN}|expired|denied|in use|exceeded|limit\b)",
)


def is_service_error(error: BaseException, message: str) -> bool:
    """Decide by the types of the error and its causes, or else by a phrase in its message."""
    seen: set[int] = set()
    cause: BaseException | None = error
    while cause is not None and id(cause) not in seen:
        if _has_service_type(cause):
            return True
        seen.add(id(cause))
        cause = cause.__cause__
    # Compiling takes milliseconds, so it is left to the first error. `re` keeps the result.
    pattern = re.compile("|".join(_PHRASES), re.IGNORECASE | re.MULTILINE)
    return pattern.search(without_command(message)) is not None


def _has_service_type(error: BaseException) -> bool:
    # A solver that crashes at a bad point also breaks its pipe, and that is not an outage.
    if isinstance(error, BrokenPipeError):
        return False
    if isinstance(error, BaseExceptionGroup):
        return any(map(_has_service_type, error.exceptions))
    return (
        isinstance(error, ConnectionError | socket.gaierror)
        or (isinstance(error, OSError) and error.errno in _NO_NETWORK)
        or any(_CLASS_NAME.search(base.__name__) for base in type(error).__mro__)
    )


def without_command(message: str) -> str:
    """Remove the command line, which gapso appends to an external program's error message."""
    return message.partition("\n  command: ")[0]
