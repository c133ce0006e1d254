import { DocumentError, type Json } from '@tocsin/formats';
import { countWork } from '@tocsin/utils';
import { Failure } from './step.ts';
import { jsonOf } from './steps/documents.ts';

/** Parses the value of an LLD rule into its rows. */
export function parseLldRows(text: string): Json[] | Failure {
  countWork(text.length);
  try {
    const root = jsonOf(text);
    const rows = root instanceof Map ? root.get('data') : root;
    return Array.isArray(rows)
      ? rows
      : new Failure('A discovery rule needs a JSON list, or an object with a list named "data".');
  } catch (error) {
    if (!(error instanceof DocumentError)) throw error;
    return new Failure(`A discovery rule needs a JSON list, but ${error.message}.`);
  }
}
