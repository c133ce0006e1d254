import { type Logger, pino } from 'pino';

export type { Logger };

export interface LogOptions {
  readonly logLevel: string;
  readonly logFormat: 'text' | 'json';
}

/** A logger that writes to stderr. */
export function createLogger({ logLevel, logFormat }: LogOptions): Logger {
  const options = { level: logLevel, base: null, formatters: { level: (level: string) => ({ level }) } };
  return pino(options, {
    write: (line: string) => void process.stderr.write(logFormat === 'json' ? line : formatAsText(line)),
  });
}

function formatAsText(line: string): string {
  const { time, level, msg, ...fields } = JSON.parse(line) as { time: number; level: string; msg: string };
  const details = Object.entries(fields).map(([name, value]) => ` ${name}=${JSON.stringify(value)}`);
  return `${new Date(time).toISOString()} ${level.padEnd(5)} ${msg}${details.join('')}\n`;
}
