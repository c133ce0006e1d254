import { InvalidInput, MediaKind, type MediaType, ScriptKind } from '@tocsin/model';
import { basicEditor } from './editor.ts';

const REQUIRED_FIELDS: Readonly<Record<number, readonly (keyof MediaType)[]>> = {
  [MediaKind.email]: ['smtp_server', 'smtp_email'],
  [MediaKind.script]: ['exec_path'],
  [MediaKind.webhook]: ['script'],
};

export const mediaTypeEditor = basicEditor('mediatype', ({ tables }, id) => {
  const type = tables.mediatype.get(id);
  const missing = REQUIRED_FIELDS[type.type]?.find((name) => type[name] === '');
  if (missing) throw new InvalidInput('is required for a media type of this kind', [missing]);
  if (type.type === MediaKind.Alertmanager && !type.parameters.some(({ name }) => name === 'url'))
    throw new InvalidInput('Alertmanager needs a parameter named "url"', ['parameters']);
});

export const scriptEditor = basicEditor('script', ({ tables }, id) => {
  const script = tables.script.get(id);
  const requiredField = script.type === ScriptKind.URL ? 'url' : 'command';
  if (script[requiredField] === '') throw new InvalidInput('is required for a script of this kind', [requiredField]);
});
