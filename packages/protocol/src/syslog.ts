const FACILITIES =
  'kern user mail daemon auth syslog lpr news uucp cron authpriv ftp ntp audit alert clock local0 local1 local2 local3 local4 local5 local6 local7'.split(
    ' ',
  );
const SEVERITIES = 'emerg alert crit err warning notice info debug'.split(' ');
const MONTHS = 'JanFebMarAprMayJunJulAugSepOctNovDec';
/** `user.notice`, which RFC 3164 assigns to a message without a priority. */
const DEFAULT_PRIORITY = 13;

const PRIORITY = /^<(\d{1,3})>/;
const RFC5424_HEADER = /^1 (\S+) (\S+) (\S+) (\S+) \S+ /;
const RFC3164_TIME =
  /^(?:([A-Z][a-z]{2}) +(\d{1,2}) (\d\d):(\d\d):(\d\d)|(\d{4}-\d\d-\d\dT[\d:.]+(?:Z|[+-]\d\d:\d\d))) /;
const HOST_NAME = /^([\w.-]{1,255}) /;
const TAG = /^[^\s:[]{1,48}(?=[:[])/;

export interface SyslogMessage {
  /** Such as `local3.crit`. */
  readonly priority: string;
  /** 0 is the most severe. */
  readonly severity: number;
  /** Unix milliseconds, if the message has a timestamp. */
  readonly time?: number;
  readonly host?: string;
  readonly program: string;
  /** Includes the tag, such as `sshd[7]:`. */
  readonly text: string;
}

/** Parses RFC 5424 and RFC 3164. A line in neither format becomes the text of a message, so nothing is refused. */
export function parseSyslog(line: string, nowMs: number): SyslogMessage {
  const stated = PRIORITY.exec(line);
  const isValid = stated !== null && Number(stated[1]) < FACILITIES.length * 8;
  const code = isValid ? Number(stated[1]) : DEFAULT_PRIORITY;
  const rest = isValid ? line.slice(stated[0].length) : line;
  const { time, host, program, text } = parseRfc5424(rest) ?? parseRfc3164(rest, nowMs);
  return {
    priority: `${FACILITIES[code >> 3]}.${SEVERITIES[code & 7]}`,
    severity: code & 7,
    time: time! > 0 && time! < 2 ** 31 * 1000 ? time : undefined,
    host,
    program,
    text,
  };
}

type Body = Omit<SyslogMessage, 'priority' | 'severity'>;

function parseRfc5424(rest: string): Body | undefined {
  const head = RFC5424_HEADER.exec(rest);
  if (!head) return undefined;
  const [time, host, program = '', process] = head.slice(1).map((field) => (field === '-' ? undefined : field));
  // Structured data stays in the text, where triggers can find it.
  const message = rest
    .slice(head[0].length)
    .replace(/^-( |$)/, '')
    .replace('\uFEFF', '');
  return {
    time: Date.parse(time ?? ''),
    host,
    program,
    text: program === '' ? message : `${program}${process ? `[${process}]` : ''}: ${message}`,
  };
}

function parseRfc3164(rest: string, nowMs: number): Body {
  const stamp = RFC3164_TIME.exec(rest);
  const afterTime = rest.slice(stamp?.[0].length);
  const host = stamp ? HOST_NAME.exec(afterTime)?.[1] : undefined;
  const text = host ? afterTime.slice(host.length + 1) : afterTime;
  return { time: stamp ? parseRfc3164Time(stamp, nowMs) : undefined, host, program: TAG.exec(text)?.[0] ?? '', text };
}

/** An RFC 3164 timestamp has no year, so this chooses the year that puts the time nearest to now. */
function parseRfc3164Time([, month, day, hour, minute, second, iso]: RegExpExecArray, nowMs: number): number {
  if (iso) return Date.parse(iso);
  const now = new Date(nowMs);
  const monthIndex = MONTHS.indexOf(month!) / 3;
  if (monthIndex < 0) return NaN;
  const year = now.getFullYear() + Math.trunc((now.getMonth() - monthIndex) / 7);
  return new Date(year, monthIndex, Number(day), Number(hour), Number(minute), Number(second)).getTime();
}
