/** Keeps the values that are `Redacted` out of what the server says. */
import * as Redacted from "effect/Redacted"
import { mayHoldSecrets } from "../codec/mentions.ts"
import { walk } from "../core/records.ts"
import type { Declaration } from "../plan/declaration.ts"

export type Scrub = (text: string) => string

export const showAll: Scrub = (text) => text

const textsOf = (value: unknown): ReadonlyArray<string> => {
  if (Redacted.isRedacted(value)) return textsOf(Redacted.value(value))
  if (value instanceof Uint8Array) return [Buffer.from(value).toString("hex")]
  if (typeof value !== "object" || value === null) return value === null || value === undefined ? [] : [String(value)]
  const texts: Array<string> = []
  walk(value, (object) => {
    for (const item of Object.values(object)) if (typeof item === "string") texts.push(item)
  })
  return texts
}

/** The server may cut a value short, so a secret is recognised by its start and followed as far as it goes. */
const hide = (text: string, secret: string): string => {
  const [first, ...rest] = text.split(secret.slice(0, 16))
  const after = rest.map((part) => {
    let length = 0
    while (length < part.length && part[length] === secret[16 + length]) length++
    return part.slice(length)
  })
  return [first, ...after].join("<redacted>")
}

/** The server repeats values in its errors. This removes those that are `Redacted` anywhere in `source`. */
export const scrubberFor = (source: unknown): Scrub => {
  const secrets = new Set<string>()
  walk(source, (value) => {
    if (!Redacted.isRedacted(value)) return
    for (const text of textsOf(value)) {
      // In a literal or in JSON, the characters between these pieces are escaped.
      const pieces = text.split(/["'\\\n\r\t]/).filter((piece) => piece.length >= 4)
      for (const secret of [text, ...pieces]) if (secret !== "") secrets.add(secret)
    }
  })
  return secrets.size === 0 ? showAll : (text) => [...secrets].reduce(hide, text)
}

const secretive = new WeakMap<Declaration, boolean>()

export const mayTakeSecrets = (declaration: Declaration): boolean => {
  let known = secretive.get(declaration)
  if (known === undefined) {
    known = Object.values(declaration.args).some(({ ast }) => mayHoldSecrets(ast))
    secretive.set(declaration, known)
  }
  return known
}
