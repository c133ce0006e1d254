import type { Readable } from 'node:stream';
import { type ClientOptions, withApi } from '@tocsin/api-client';
import { InvalidInput } from '@tocsin/model';
import { type Address, sleep, StartupError } from '@tocsin/runtime';
import {
  createPeer,
  ItemCreator,
  type Line,
  type Measurement,
  openInput,
  openPipe,
  parseMeasurements,
  readLines,
  sendRows,
  splitNames,
} from '@tocsin/sender';
import { slices } from '@tocsin/utils';
import { type CommandResult, warn } from '../run.ts';

interface Options extends ClientOptions {
  readonly trapper: Address;
  readonly host?: string;
  readonly hostGroups?: string;
  readonly host_groups?: string;
  readonly templates?: string;
  readonly applications?: string;
  readonly pipe?: string;
  readonly fast?: boolean;
}

const ROWS_PER_REQUEST = 1000;
const TIMEOUT_SECONDS = 60;
const RETRY_MS = 2000;

/** Exits with 2 if a line was invalid or a value was refused. */
export async function pipe(files: readonly string[], options: Options): Promise<CommandResult> {
  const { host, hostGroups = options.host_groups ?? '', templates = '', applications = '' } = options;
  const defaults = {
    host,
    groups: splitNames(hostGroups),
    templates: splitNames(templates),
    applications: splitNames(applications),
  };
  const peer = await createPeer(options.trapper, TIMEOUT_SECONDS);
  const counts = { sent: 0, failed: 0 };
  const stopping = new AbortController();

  function refuse(location: string, reason: string): void {
    counts.failed++;
    warn(`${location}: ${reason}`);
  }

  function parse(line: Line): Measurement[] {
    try {
      return parseMeasurements(line, defaults);
    } catch (error) {
      if (!(error instanceof InvalidInput)) throw error;
      refuse(line.location, error.message);
      return [];
    }
  }

  /** With --pipe, retries until the server is back. The writers to the pipe block meanwhile. */
  async function withRetries<T>(work: () => Promise<T>): Promise<T> {
    for (;;) {
      try {
        return await work();
      } catch (error) {
        if (options.pipe === undefined || stopping.signal.aborted || !(error instanceof StartupError)) throw error;
        warn(error.message);
      }
      await sleep(RETRY_MS);
    }
  }

  async function sendBatch(batch: readonly Measurement[]): Promise<void> {
    const rows = batch.map((measurement) => ({
      host: measurement.host,
      key: measurement.key,
      value: measurement.value,
      clock: measurement.clock,
    }));
    const { refused, failed } = await withRetries(() => sendRows(peer, rows));
    for (const [index, reason] of refused)
      warn(`${batch[index]!.location}: ${batch[index]!.key} is refused, as ${reason}`);
    counts.sent += batch.length - failed;
    counts.failed += failed;
  }

  async function forwardInput(name: string, input: Readable, creator?: ItemCreator): Promise<void> {
    for await (const lines of readLines(name, input, refuse)) {
      const parsed = lines.flatMap(parse);
      const measurements = creator ? await withRetries(() => creator.createMissing(parsed, refuse)) : parsed;
      for (const batch of slices(measurements, ROWS_PER_REQUEST)) await sendBatch(batch);
    }
  }

  async function forward(creator?: ItemCreator): Promise<void> {
    if (options.pipe !== undefined) return forwardInput(options.pipe, await openPipe(options.pipe, stopping), creator);
    for (const name of files.length > 0 ? files : ['-']) await forwardInput(name, openInput(name), creator);
  }

  await (options.fast ? forward() : withApi(options, (call) => forward(new ItemCreator(call))));
  return { output: `sent: ${counts.sent}; failed: ${counts.failed}\n`, exitCode: counts.failed > 0 ? 2 : 0 };
}
