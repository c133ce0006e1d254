import { unescape as unescapeQuery } from 'node:querystring';
import { Cookies, type HttpReply, type HttpRequest, sendHttp } from '@tocsin/http-client';
import { type Pair, parseDuration, quote, RetrieveMode, type ScenarioPlan, webKey } from '@tocsin/model';
import { messageOf } from '@tocsin/runtime';
import { sum } from '@tocsin/utils';
import type { ParserPool } from '../parsers/pool.ts';
import type { PollResult, PollTarget } from '../poller.ts';
import { connectionOf, contentOf, encodeForm, statusError, withQuery } from './settings.ts';

type Step = ScenarioPlan['steps'][number];

const DEFAULT_TIMEOUT_SECONDS = 15;
/** `{name}`, or `{{name}.urlencode()}` and `{{name}.urldecode()}`. */
const VARIABLE = /\{(\{[^{}]+\})\.(urlencode|urldecode)\(\)\}|\{[^{}]+\}/g;
/** The value of a variable that is taken from a reply. */
const QUERY = /^(regex|jsonpath|xmlxpath):(.*)$/s;
/** Variables may hold whole replies, and refer to one another. */
const MAX_EXPANDED_LENGTH = 32 * 1024 * 1024;

/** Runs the steps of a web scenario until one fails, and returns the values of the scenario's items. */
export async function runScenario(
  { plan, check }: PollTarget,
  keysDir: string | undefined,
  parsers: ParserPool,
): Promise<PollResult> {
  const scenario = check.scenario!;
  const values: [itemid: number, value: string][] = [];
  const addValue = (measure: Parameters<typeof webKey>[0], value: string | number, step?: Step): void => {
    const itemid = scenario.itemids[webKey(measure, scenario.name, step?.name)];
    if (itemid !== undefined) values.push([itemid, String(value)]);
  };
  const run = new ScenarioRun(scenario, plan.host, keysDir, parsers);
  const speeds: number[] = [];
  let failedStep = 0;
  for (const step of scenario.steps) {
    try {
      const { reply, seconds } = await run.fetch(step);
      speeds.push(reply.bytes / seconds);
      addValue('rspcode', reply.status, step);
      addValue('time', seconds.toFixed(6), step);
      addValue('in', speeds.at(-1)!.toFixed(0), step);
      await run.checkReply(step, reply);
    } catch (error) {
      failedStep = step.no!;
      addValue('error', messageOf(error));
      break;
    }
  }
  addValue('in', (sum(speeds, (speed) => speed) / (speeds.length || 1)).toFixed(0));
  addValue('fail', failedStep);
  return { values };
}

/** One run of a web scenario, with its cookies and variables. */
class ScenarioRun {
  readonly #cookies = new Cookies();
  readonly #variables = new Map<string, string>();

  constructor(
    private readonly scenario: ScenarioPlan,
    private readonly host: string,
    private readonly keysDir: string | undefined,
    private readonly parsers: ParserPool,
  ) {
    for (const { name, value } of scenario.variables)
      if (!QUERY.test(value)) this.#variables.set(name, this.#expand(value));
  }

  /** Sends the request of a step. Only network errors are retried. */
  async fetch(step: Step): Promise<{ reply: HttpReply; seconds: number }> {
    const { scenario } = this;
    const expandPairs = (pairs: readonly Pair[]): Pair[] =>
      pairs.map(({ name, value }) => ({ name: this.#expand(name), value: this.#expand(value) }));
    const body = typeof step.posts === 'string' ? this.#expand(step.posts) : encodeForm(expandPairs(step.posts));
    const headers = expandPairs([
      { name: 'User-Agent', value: scenario.agent },
      ...(step.headers.length > 0 ? step.headers : scenario.headers),
    ]);
    const methodWithoutBody = step.retrieve_mode === RetrieveMode.headers ? 'HEAD' : 'GET';
    const request: HttpRequest = {
      ...(await connectionOf(
        scenario,
        scenario.authentication,
        scenario.http_user,
        scenario.http_password,
        this.keysDir,
      )),
      url: withQuery(this.#expand(step.url), expandPairs(step.query_fields)),
      method: body === '' ? methodWithoutBody : 'POST',
      headers: [...new Map(headers.map(({ name, value }) => [name.toLowerCase(), [name, value] as const])).values()],
      body: body || undefined,
      timeoutMs: (parseDuration(step.timeout) || DEFAULT_TIMEOUT_SECONDS) * 1000,
      followsRedirects: step.follow_redirects === 1,
      cookies: this.#cookies,
    };
    for (let attempts = 1; ; attempts++) {
      const start = performance.now();
      try {
        return { reply: await sendHttp(request), seconds: (performance.now() - start) / 1000 };
      } catch (error) {
        if (attempts >= scenario.retries) throw error;
      }
    }
  }

  /** Throws if the reply fails the step's requirements. Otherwise extracts the variables for later steps. */
  async checkReply(step: Step, reply: HttpReply): Promise<void> {
    const error = statusError(step.status_codes, reply);
    if (error) throw new Error(error);
    const content = contentOf(step.retrieve_mode, reply);
    if (step.required !== '' && !(await this.#search(this.#expand(step.required), content)))
      throw new Error(`the required pattern was not found in the step ${quote(step.name)}`);
    for (const { name, value } of [...this.scenario.variables, ...step.variables]) {
      const [, syntax, query = ''] = QUERY.exec(value) ?? [];
      const found = syntax ? await this.#extract(syntax, query, content) : this.#expand(value);
      if (found === undefined) throw new Error(`the variable ${name} was not found in the reply`);
      this.#variables.set(name, found);
    }
  }

  #search(pattern: string, text: string): Promise<{ group?: string } | undefined> {
    return this.parsers.run(this.host, 'search', { pattern, text }, text.length);
  }

  async #extract(syntax: string, query: string, text: string): Promise<string | undefined> {
    if (syntax === 'regex') return (await this.#search(query, text))?.group;
    const job = syntax === 'xmlxpath' ? 'queryXml' : 'queryJson';
    return this.parsers.run(this.host, job, { path: query, text }, text.length);
  }

  #expand(text: string): string {
    let length = 0;
    return text.replace(VARIABLE, (match, name?: string, modifier?: string) => {
      const value = this.#variables.get(name ?? match);
      if (value === undefined) return match;
      length += value.length;
      if (length > MAX_EXPANDED_LENGTH)
        throw new Error(`the variables in one field have more than ${MAX_EXPANDED_LENGTH} characters`);
      if (modifier === 'urlencode') return encodeURIComponent(value);
      return modifier === 'urldecode' ? unescapeQuery(value) : value;
    });
  }
}
