/** All that a proxy may say or hear. `source` is its name as a token, or `*` for every proxy. */
export function proxySubjects(source: string): Record<'values' | 'report' | 'share' | 'notice' | 'inbox', string> {
  return {
    values: `tocsin.values.*.${source}`,
    report: `tocsin.site.${source}.report`,
    share: `tocsin.site.${source}.share`,
    notice: `tocsin.notice.${source}`,
    inbox: `_SITE.${source}`,
  };
}

/** The sender of a report or of a request for a share. */
export function sourceIn(subject: string): string {
  return subject.split('.')[2]!;
}
