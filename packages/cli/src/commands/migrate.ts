import { readFile, rm, writeFile } from 'node:fs/promises';
import { type ApiCall, type ClientOptions, createApiCall, parseApiUrl, withApi } from '@tocsin/api-client';
import { migrateFromZabbix } from '@tocsin/migration';
import { messageOf, StartupError } from '@tocsin/runtime';
import { groupBy } from '@tocsin/utils';
import { joinLines } from '../run.ts';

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

/** The only methods that a migration may call on the source, so that it can never write there. */
const READ_ONLY_METHODS = /^\w+\.get$|^configuration\.export$/;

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
  const url = parseApiUrl('--from', options.from);
  if ((password ?? fromToken) === undefined)
    throw new StartupError('set TOCSIN_FROM_PASSWORD or TOCSIN_FROM_TOKEN to sign in to Zabbix.');
  const version = await createApiCall(url)<string>('apiinfo.version', {});
  const token = fromToken ?? (await createApiCall(url)<string>('user.login', { username, password }));
  const source = createApiCall(url, token, Number.parseInt(version, 10) >= 7 ? 'header' : 'body');
  const from: ApiCall = (method, params) =>
    READ_ONLY_METHODS.test(method)
      ? source(method, params)
      : Promise.reject(new Error(`${method} would write to the source`));
  try {
    const checklist = await openChecklist(state, `${url.origin} ${parseApiUrl('--api', options.api).origin}`);
    const progress = (line: string): void => void process.stdout.write(`${line}\n`);
    const manualSteps = await withApi(options, (to) =>
      migrateFromZabbix({ from, to, isDryRun, history, trends, checklist, progress }, version),
    );
    if (!isDryRun) await rm(state, { force: true });
    const lists = Array.from(
      groupBy(manualSteps, ({ advice }) => advice),
      ([advice, steps]) => ['', ...steps.map(({ what }) => `  - ${what}`), `    ${advice}`],
    );
    return joinLines([
      isDryRun ? 'This was a dry run, so nothing has changed.' : 'Done.',
      ...(lists.length > 0 ? ['Left for you:', ...lists.flat()] : []),
    ]);
  } finally {
    if (fromToken === undefined) await source('user.logout', []).catch(() => {});
  }
}

/**
 * Opens the file of `--state`. Its first line names the source and the target, and each further line a finished
 * step.
 */
async function openChecklist(
  path: string,
  header: string,
): Promise<{ has(step: string): boolean; finish(step: string): Promise<void> }> {
  const text = await readFile(path, 'utf8').catch(() => '');
  const [savedHeader = header, ...steps] = text.split('\n').slice(0, -1);
  if (savedHeader !== header)
    throw new StartupError(`${path} belongs to another migration. Delete it, or choose another file with --state.`);
  const done = new Set(steps);
  return {
    has: (step) => done.has(step),
    async finish(step) {
      const lines = done.size === 0 ? [header, step] : [step];
      await writeFile(path, joinLines(lines), { flag: done.size === 0 ? 'w' : 'a' }).catch((error: unknown) =>
        Promise.reject(new StartupError(`cannot write ${path}: ${messageOf(error)}.`)),
      );
      done.add(step);
    },
  };
}
