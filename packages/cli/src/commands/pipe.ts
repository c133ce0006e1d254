import { type ClientOptions, withApi } from '@tocsin/api-client';
import { InvalidInput } from '@tocsin/model';
import { type Address, sleep, StartupError } from '@tocsin/runtime';
import {
  Creator,
  type Line,
  type Measurement,
  measurementsIn,
  openInput,
  openPipe,
  peerAt,
  readLines,
  sendRows,
  splitNames,
} from '@tocsin/sender';
import { slices } from '@tocsin/utils';
import { type Outcome, warn } from '../run.ts';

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

/** Exits with 2 if a line was bad or a value refused. */
export async function pipe(files: readonly string[], options: Options): Promise<Outcome> {
  const { host, hostGroups = options.host_groups ?? '', templates = '', applications = '' } = options;
  const usual = {
    host,
    groups: splitNames(hostGroups),
    templates: splitNames(templates),
    applications: splitNames(applications),
  };
  const [peer, counts] = [await peerAt(options.trapper, TIMEOUT_SECONDS), { sent: 0, failed: 0 }];
  const refuse = (place: string, reason: string): void => (counts.failed++, warn(`${place}: ${reason}`));

  const stopping = new AbortController();

  function parse(line: Line): Measurement[] {
    try {
      return measurementsIn(line, usual);
    } catch (error) {
      if (!(error instanceof InvalidInput)) throw error;
      return (refuse(line.place, error.message), []);
    }
  }

  /** A named pipe outlasts a restart of the server. Its writers wait meanwhile. */
  async function patiently<T>(work: () => Promise<T>): Promise<T> {
    for (; ; await sleep(RETRY_MS)) {
      try {
        return await work();
      } catch (error) {
        if (options.pipe === undefined || stopping.signal.aborted || !(error instanceof StartupError)) throw error;
        warn(error.message);
      }
    }
  }

  async function forward(creator?: Creator): Promise<void> {
    for (const name of options.pipe === undefined ? (files.length > 0 ? files : ['-']) : [options.pipe]) {
      for await (const lines of readLines(
        name,
        options.pipe === undefined ? openInput(name) : await openPipe(name, stopping),
        refuse,
      )) {
        const all = lines.flatMap(parse);
        for (const some of slices(
          creator ? await patiently(() => creator.prepare(all, refuse)) : all,
          ROWS_PER_REQUEST,
        )) {
          const { refused, failed } = await patiently(() =>
            sendRows(
              peer,
              some.map(({ host: own, key, value, clock }) => ({ host: own, key, value, clock })),
            ),
          );
          for (const [index, reason] of refused)
            warn(`${some[index]!.place}: ${some[index]!.key} is refused, as ${reason}`);
          counts.sent += some.length - failed;
          counts.failed += failed;
        }
      }
    }
  }

  await (options.fast ? forward() : withApi(options, (call) => forward(new Creator(call))));
  return { output: `sent: ${counts.sent}; failed: ${counts.failed}\n`, exitCode: counts.failed > 0 ? 2 : 0 };
}
