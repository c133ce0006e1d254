import type { ReactNode } from 'react';
import type { StringFields } from '../data/api-types.ts';

/** A link to a URL that a user has entered. Anything but HTTP or HTTPS is shown as text. */
export function ExternalLink({ name, url }: StringFields<'name' | 'url'>): ReactNode {
  const isHttp = URL.canParse(url, location.origin) && /^https?:$/.test(new URL(url, location.origin).protocol);
  return isHttp ? (
    <a href={url} target="_blank" rel="noreferrer">
      {name}
    </a>
  ) : (
    <span>
      {name}: {url}
    </span>
  );
}
