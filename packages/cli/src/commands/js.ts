import { buffer } from 'node:stream/consumers';
import { messageOf, StartupError } from '@tocsin/runtime';
import { ScriptPool } from '@tocsin/scripting';
import { openInput } from '@tocsin/sender';
import { decodeText } from '@tocsin/utils';
import { warn } from '../run.ts';

interface JsOptions {
  readonly script: string;
  readonly param?: string;
  readonly input?: string;
  readonly timeout: number;
  readonly loglevel: number;
}

/** Prints the result as `zabbix_js` does, after an empty line. */
export async function js({ script, param, input, timeout, loglevel }: JsOptions): Promise<string> {
  if (param === undefined && input === undefined) throw new StartupError('either -p or -i is required.');
  if (script === '-' && input === '-') throw new StartupError('only one of -s and -i can be standard input.');
  const source = await readText(script);
  const value = param ?? (await readText(input!));
  // A script waits for its HTTP requests, which this thread sends, so it needs a thread of its own.
  const pool = new ScriptPool(1);
  const result = await pool
    .run({ source, value, timeoutMs: timeout * 1000, logLevel: loglevel })
    .finally(() => pool.stop());
  for (const line of result.log) warn(line);
  if ('error' in result) throw new StartupError(`the script failed: ${result.error}`);
  if (result.value === undefined) throw new StartupError('the script returned nothing.');
  return `\n${result.value ?? '(null)'}\n`;
}

async function readText(path: string): Promise<string> {
  const name = path === '-' ? 'standard input' : path;
  const bytes = await buffer(openInput(path)).catch((error: unknown) => {
    throw new StartupError(`cannot read ${name}: ${messageOf(error)}.`);
  });
  const text = decodeText(bytes);
  if (text === undefined) throw new StartupError(`${name} is not UTF-8 or UTF-16 text.`);
  if (text === '') throw new StartupError(`${name} is empty.`);
  return text;
}
