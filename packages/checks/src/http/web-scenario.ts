import { unescape as unescapeQuery } from 'node:querystring';
import { compileJsonPath, jsonToText, parseJsonDocument, Xml } from '@tocsin/formats';
import { Cookies, type HttpReply, type HttpRequest, sendHttp } from '@tocsin/http-client';
import { type Pair, parseDuration, quote, RetrieveMode, type ScenarioPlan, webKey } from '@tocsin/model';
import { regex } from '@tocsin/regex';
import { messageOf } from '@tocsin/runtime';
import { sum } from '@tocsin/utils';
import type { PollResult } from '../poller.ts';
import { connectionOf, contentOf, formOf, statusFault, withQuery } from './http-agent.ts';

type Step = ScenarioPlan['steps'][number];

/** Runs the steps until one fails, and gives the values of the scenario's items. */
export async function runScenario(scenario: ScenarioPlan, keys: string | undefined): Promise<PollResult> {
  const values: [itemid: number, value: string][] = [];
  const note = (measure: Parameters<typeof webKey>[0], value: string | number, step?: Step): void => {
    const itemid = scenario.itemids[webKey(measure, scenario.name, step?.name)];
    if (itemid !== undefined) values.push([itemid, String(value)]);
  };
  const [visit, speeds] = [new ScenarioRun(scenario, keys), [] as number[]];
  let failed = 0;
  for (const step of scenario.steps) {
    try {
      const { reply, seconds } = await visit.fetch(step);
      speeds.push(reply.bytes / seconds);
      note('rspcode', reply.status, step);
      note('time', seconds.toFixed(6), step);
      note('in', speeds.at(-1)!.toFixed(0), step);
      visit.examine(step, reply);
    } catch (error) {
      failed = step.no!;
      note('error', messageOf(error));
      break;
    }
  }
  note('in', (sum(speeds, (each) => each) / (speeds.length || 1)).toFixed(0));
  note('fail', failed);
  return { values };
}

/** One run, with its cookies and its variables. */
class ScenarioRun {
  readonly #cookies = new Cookies();
  readonly #variables = new Map<string, string>();

  constructor(
    private readonly scenario: ScenarioPlan,
    private readonly keys: string | undefined,
  ) {
    this.#assign(scenario.variables, undefined);
  }

  /** Only a failure of the network is tried again. */
  async fetch(step: Step): Promise<{ reply: HttpReply; seconds: number }> {
    const { scenario } = this;
    const filled = (pairs: readonly Pair[]): Pair[] =>
      pairs.map(({ name, value }) => ({ name: this.#fill(name), value: this.#fill(value) }));
    const body = typeof step.posts === 'string' ? this.#fill(step.posts) : formOf(filled(step.posts));
    const headers = filled([
      { name: 'User-Agent', value: scenario.agent },
      ...(step.headers.length > 0 ? step.headers : scenario.headers),
    ]);
    const request: HttpRequest = {
      ...(await connectionOf(scenario, scenario.authentication, scenario.http_user, scenario.http_password, this.keys)),
      url: withQuery(this.#fill(step.url), filled(step.query_fields)),
      method: body !== '' ? 'POST' : step.retrieve_mode === RetrieveMode.headers ? 'HEAD' : 'GET',
      headers: [...new Map(headers.map(({ name, value }) => [name.toLowerCase(), [name, value] as const])).values()],
      body: body || undefined,
      timeoutMs: (parseDuration(step.timeout) || 15) * 1000,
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

  examine(step: Step, reply: HttpReply): void {
    const [fault, content] = [statusFault(step.status_codes, reply), contentOf(step.retrieve_mode, reply)];
    if (fault) throw new Error(fault);
    if (step.required !== '' && !regex(this.#fill(step.required)).test(content))
      throw new Error(`the required pattern was not found in the step ${quote(step.name)}`);
    this.#assign([...this.scenario.variables, ...step.variables], content);
  }

  #assign(variables: readonly Pair[], content: string | undefined): void {
    for (const { name, value } of variables) {
      const [, way, query = ''] = /^(regex|jsonpath|xmlxpath):(.*)$/s.exec(value) ?? [];
      if (way && content === undefined) continue;
      const found = !way ? this.#fill(value) : extract(way, query, content!);
      if (found === undefined) throw new Error(`the variable ${name} was not found in the reply`);
      this.#variables.set(name, found);
    }
  }

  #fill(text: string): string {
    return text.replace(/\{(\{[^{}]+\})\.url(en|de)code\(\)\}|\{[^{}]+\}/g, (whole, inner?: string, way?: string) => {
      const value = this.#variables.get(inner ?? whole);
      return value === undefined
        ? whole
        : way === 'en'
          ? encodeURIComponent(value)
          : way === 'de'
            ? unescapeQuery(value)
            : value;
    });
  }
}

function extract(way: string, query: string, content: string): string | undefined {
  if (way === 'regex') return regex(query).exec(content)?.groups[1];
  if (way === 'xmlxpath') return Xml.with(content, (xml) => xml.query(query));
  const found = compileJsonPath(query)(parseJsonDocument(content));
  return found === undefined ? found : jsonToText(found);
}
