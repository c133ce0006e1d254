import { decodeToken } from '@tocsin/bus';
import { type ProxyOptions, startProxy } from '@tocsin/proxy';
import { claimDataFolder, parseNatsUrls, StartupError } from '@tocsin/runtime';
import type { Service } from '@tocsin/service';
import { banner } from '../banner.ts';

type Options = Omit<ProxyOptions, 'name' | 'nats'> & Partial<Record<'token' | 'name' | 'nats' | 'natsCa', string>>;

export async function proxy(service: Service, given: Options): Promise<string> {
  const enrolment = given.token === undefined ? undefined : decodeToken(given.token);
  if (given.token !== undefined && !enrolment)
    throw new StartupError('--token is cut short, or is not what "tocsin enrol" printed.');
  const [name, url] = [given.name ?? enrolment?.name, given.nats ?? enrolment?.url];
  if (name === undefined) throw new StartupError('a proxy needs --token, or else --name and --nats.');
  if (enrolment && name !== enrolment.name)
    throw new StartupError(`the token is for the proxy "${enrolment.name}", and --name says "${name}".`);
  if (url === undefined)
    throw new StartupError('say with --nats where NATS is. A token holds that if the server has --sites-url.');
  parseNatsUrls('--nats', url);

  const data = claimDataFolder(given.data);
  const nats = { url, ca: given.natsCa ?? enrolment?.ca };
  const { http, addresses } = await startProxy(service, { ...given, data, name, nats, secret: enrolment?.secret });
  return banner('Tocsin proxy', http, { Name: name, ...addresses, Data: data });
}
