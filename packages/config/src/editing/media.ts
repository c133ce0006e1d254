import { InvalidInput, MediaKind, type MediaType, ScriptKind } from '@tocsin/model';
import { plainEditor } from './editor.ts';

const NEEDED_FIELDS: Readonly<Record<number, readonly (keyof MediaType)[]>> = {
  [MediaKind.email]: ['smtp_server', 'smtp_email'],
  [MediaKind.script]: ['exec_path'],
  [MediaKind.webhook]: ['script'],
};

export const mediaTypeEditor = plainEditor('mediatype', ({ tables }, id) => {
  const type = tables.mediatype.get(id);
  const missing = NEEDED_FIELDS[type.type]?.find((name) => type[name] === '');
  if (missing) throw new InvalidInput('a media type of this kind needs it', [missing]);
  if (type.type === MediaKind.Alertmanager && !type.parameters.some(({ name }) => name === 'url'))
    throw new InvalidInput('Alertmanager needs a parameter named "url"', ['parameters']);
});

export const scriptEditor = plainEditor('script', ({ tables }, id) => {
  const script = tables.script.get(id);
  const needed = script.type === ScriptKind.URL ? 'url' : 'command';
  if (script[needed] === '') throw new InvalidInput('a script of this kind needs it', [needed]);
});
