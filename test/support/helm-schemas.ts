const PACKAGES = {
  'monitoring.coreos.com/v1': '@kubernetes-models/prometheus-operator',
  'keda.sh/v1alpha1': '@kubernetes-models/keda',
};

/** Throws unless the object fits Kubernetes' schema of its kind. */
export async function validate(object) {
  const { apiVersion, kind, metadata } = object;
  const { [kind]: Model } = await import(`${PACKAGES[apiVersion] ?? 'kubernetes-models'}/${apiVersion}/${kind}`);
  const unread = new Set();
  try {
    Model.prototype.validate.call(trackReads(object, '', unread));
    // The schemas let unknown fields pass, but they never read one.
    if (unread.size > 0) throw new Error(`unknown fields: ${[...unread].join(', ')}`);
  } catch (error) {
    throw new Error(`${kind} ${metadata.name}: ${error.message}`, { cause: error });
  }
}

function trackReads(value, path, unread) {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map((element, index) => trackReads(element, `${path}/${index}`, unread));
  const fields = Object.entries(value).map(([key, field]) => {
    unread.add(`${path}/${key}`);
    return [key, trackReads(field, `${path}/${key}`, unread)];
  });
  return new Proxy(Object.fromEntries(fields), {
    get(target, key) {
      unread.delete(`${path}/${String(key)}`);
      return target[key];
    },
  });
}
