import { unescape as unescapeQuery } from 'node:querystring';
import { compileJsonPath, jsonToText, parseJsonDocument } from '@tocsin/formats';
import { Cookies, type HttpReply, type HttpRequest, sendHttp } from '@tocsin/http-client';
import { type Pair, parseDuration, quote, RetrieveMode, type ScenarioPlan, webKey } from '@tocsin/model';
import { regex } from '@tocsin/regex';
import { messageOf } from '@tocsin/runtime';
import { runXPath } from '@tocsin/scripting';
import { sum } from '@tocsin/utils';
import type { PollResult } from '../poller.ts';
import { connectionOf, contentOf, encodeForm, statusError, withQuery } from './settings.ts';

type Step = ScenarioPlan['steps'][number];

const DEFAULT_TIMEOUT_SECONDS = 15;
/** `{name}`, or `{{name}.urlencode()}` and `{{name}.urldecode()}`. */
const VARIABLE = /\{(\{[^{}]+\})\.(urlencode|urldecode)\(\)\}|\{[^{}]+\}/g;

/** Runs the steps of a web scenario until one fails, and returns the values of the scenario's items. */
export async function runScenario(scenario: ScenarioPlan, keysDir: string | undefined): Promise<PollResult> {
  const values: [itemid: number, value: string][] = [];
  const addValue = (measure: Parameters<typeof webKey>[0], value: string | number, step?: Step): void => {
    const itemid = scenario.itemids[webKey(measure, scenario.name, step?.name)];
    if (itemid !== undefined) values.push([itemid, String(value)]);
  };
  const run = new ScenarioRun(scenario, keysDir);
  const speeds: number[] = [];
  let failedStep = 0;
  for (const step of scenario.steps) {
    try {
      const { reply, seconds } = await run.fetch(step);
      speeds.push(reply.bytes / seconds);
      addValue('rspcode', reply.status, step);
      addValue('time', seconds.toFixed(6), step);
      addValue('in', speeds.at(-1)!.toFixed(0), step);
      run.checkReply(step, reply);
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
    private readonly keysDir: string | undefined,
  ) {
    this.#assignVariables(scenario.variables, undefined);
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
  checkReply(step: Step, reply: HttpReply): void {
    const error = statusError(step.status_codes, reply);
    if (error) throw new Error(error);
    const content = contentOf(step.retrieve_mode, reply);
    if (step.required !== '' && !regex(this.#expand(step.required)).test(content))
      throw new Error(`the required pattern was not found in the step ${quote(step.name)}`);
    this.#assignVariables([...this.scenario.variables, ...step.variables], content);
  }

  #assignVariables(variables: readonly Pair[], content: string | undefined): void {
    for (const { name, value } of variables) {
      const [, syntax, query = ''] = /^(regex|jsonpath|xmlxpath):(.*)$/s.exec(value) ?? [];
      if (syntax && content === undefined) continue;
      const found = !syntax ? this.#expand(value) : extract(syntax, query, content!);
      if (found === undefined) throw new Error(`the variable ${name} was not found in the reply`);
      this.#variables.set(name, found);
    }
  }

  #expand(text: string): string {
    return text.replace(VARIABLE, (match, name?: string, modifier?: string) => {
      const value = this.#variables.get(name ?? match);
      if (value === undefined) return match;
      if (modifier === 'urlencode') return encodeURIComponent(value);
      return modifier === 'urldecode' ? unescapeQuery(value) : value;
    });
  }
}

function extract(syntax: string, query: string, content: string): string | undefined {
  if (syntax === 'regex') return regex(query).exec(content)?.groups[1];
  if (syntax === 'xmlxpath') return runXPath(content, query);
  const found = compileJsonPath(query)(parseJsonDocument(content));
  return found === undefined ? found : jsonToText(found);
}
