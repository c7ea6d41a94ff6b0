/** Helpers for objects whose keys come from users or from the database. */

/** Assignment, except that a key named `__proto__` is data like any other. */
export const setOwn = (target: Record<PropertyKey, unknown>, key: PropertyKey, value: unknown): void => {
  if (key !== "__proto__") target[key] = value
  else Object.defineProperty(target, key, { value, enumerable: true, writable: true, configurable: true })
}

/** Reads a property or a getter, but nothing that every object inherits. */
export const getData = (source: object, key: PropertyKey): unknown =>
  key in Object.prototype && !Object.hasOwn(source, key) ? undefined : Reflect.get(source, key)

/** The properties among `keys` that `source` has. */
export const pick = (source: object, keys: ReadonlyArray<PropertyKey>): Record<PropertyKey, unknown> => {
  const picked: Record<PropertyKey, unknown> = {}
  for (const key of keys) {
    const value = getData(source, key)
    if (value !== undefined || Object.hasOwn(source, key)) setOwn(picked, key, value)
  }
  return picked
}

/** Calls `visit` for every object reachable through enumerable properties and collections. */
export const walk = (root: unknown, visit: (value: object) => void): void => {
  const seen = new Set<unknown>([root])
  for (const value of seen) {
    if (typeof value !== "object" || value === null || ArrayBuffer.isView(value)) continue
    visit(value)
    const children = value instanceof Map || value instanceof Set ? value.values() : Object.values(value)
    for (const child of children) if (typeof child === "object") seen.add(child)
  }
}

/** `Map.groupBy`, which not every runtime has yet. */
export const groupBy = <K, A>(items: Iterable<A>, keyOf: (item: A) => K): Map<K, Array<A>> => {
  const groups = new Map<K, Array<A>>()
  for (const item of items) {
    const key = keyOf(item)
    const group = groups.get(key)
    if (group === undefined) groups.set(key, [item])
    else group.push(item)
  }
  return groups
}
