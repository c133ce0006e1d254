import { readFile, rm, writeFile } from 'node:fs/promises';
import { type ApiCall, apiUrl, caller, type ClientOptions, withApi } from '@tocsin/api-client';
import { migrateFromZabbix } from '@tocsin/migration';
import { messageOf, StartupError } from '@tocsin/runtime';
import { groupBy } from '@tocsin/utils';
import { asLines } from '../run.ts';

interface Options extends ClientOptions {
  readonly from: string;
  readonly fromUser: string;
  readonly fromPassword?: string;
  readonly fromToken?: string;
  readonly history?: number;
  readonly trends?: number;
  readonly dryRun?: boolean;
  readonly state: string;
}

/** Whatever the migration asks, the source gets no method that writes. */
const READING = /^\w+\.get$|^configuration\.export$/;

export async function migrate(options: Options): Promise<string> {
  const {
    fromUser: username,
    fromPassword: password,
    fromToken,
    history = 0,
    trends = 0,
    dryRun: isDryRun = false,
    state,
  } = options;
  const url = apiUrl('--from', options.from);
  if ((password ?? fromToken) === undefined)
    throw new StartupError('set TOCSIN_FROM_PASSWORD or TOCSIN_FROM_TOKEN to sign in to Zabbix.');
  const version = await caller(url)<string>('apiinfo.version', {});
  const source = caller(
    url,
    fromToken ?? (await caller(url)<string>('user.login', { username, password })),
    Number.parseInt(version, 10) >= 7 ? 'header' : 'body',
  );
  const from: ApiCall = (method, params) =>
    READING.test(method) ? source(method, params) : Promise.reject(new Error(`${method} would write to the source`));
  try {
    const checklist = await openChecklist(state, `${url.origin} ${apiUrl('--api', options.api).origin}`);
    const progress = (line: string): void => void process.stdout.write(`${line}\n`);
    const leftovers = await withApi(options, (to) =>
      migrateFromZabbix({ from, to, isDryRun, history, trends, checklist, progress }, version),
    );
    if (!isDryRun) await rm(state, { force: true });
    const lists = Array.from(
      groupBy(leftovers, ({ advice }) => advice),
      ([advice, some]) => ['', ...some.map(({ what }) => `  - ${what}`), `    ${advice}`],
    );
    return asLines([
      isDryRun ? 'This was a dry run, so nothing has changed.' : 'Done.',
      ...(lists.length > 0 ? ['Left for you:', ...lists.flat()] : []),
    ]);
  } finally {
    if (fromToken === undefined) await source('user.logout', []).catch(() => {});
  }
}

/** A line for each finished step, after one that says between which two it is. */
async function openChecklist(
  path: string,
  ends: string,
): Promise<{ has(step: string): boolean; finish(step: string): Promise<void> }> {
  const [head = ends, ...steps] = (await readFile(path, 'utf8').catch(() => '')).split('\n').slice(0, -1);
  if (head !== ends)
    throw new StartupError(`${path} is of another migration. Delete it, or choose another with --state.`);
  const done = new Set(steps);
  return {
    has: (step) => done.has(step),
    async finish(step) {
      const lines = done.size === 0 ? [ends, step] : [step];
      await writeFile(path, asLines(lines), { flag: done.size === 0 ? 'w' : 'a' }).catch((error: unknown) =>
        Promise.reject(new StartupError(`cannot write ${path}: ${messageOf(error)}.`)),
      );
      done.add(step);
    },
  };
}
