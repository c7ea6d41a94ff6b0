/** The spellings of a password that a server may know it by. */
import * as Redacted from "effect/Redacted"
import { Rejection } from "./failures.ts"

export type Secret = Redacted.Redacted<string>

export interface Password {
  readonly given: Secret
  readonly forScram: Secret
}

/** SASLprep, but for its check of prohibited characters. */
const withoutTables = (text: string): string =>
  text
    .replace(/[\u1680\u200b]/g, " ")
    .replace(/\u034f|[\u180b-\u180d]|[\ufe00-\ufe0f]|\u200d|[\u00ad\u1806\u200c\u2060\ufeff]/g, "")
    .normalize("NFKC")

/** The password after SASLprep, which the server applied when it was set. */
const prepared = async (password: Secret): Promise<Secret> => {
  const text = Redacted.value(password)
  if (Buffer.byteLength(text) === text.length) return password
  // Its tables take a while to load, and cannot be loaded in an ES module bundle that has no `require`.
  const saslprep = await import("@mongodb-js/saslprep").then(
    (module) => module.saslprep,
    () => withoutTables
  )
  try {
    const result = saslprep(text)
    return result === text ? password : Redacted.make(result)
  } catch {
    // PostgreSQL takes a password that SASLprep prohibits as it is.
    return password
  }
}

/** The server prohibits a few more characters than SASLprep does, and then keeps the password as it is. */
const spellingsOf = async (given: Secret): Promise<ReadonlyArray<Password>> =>
  [...new Set([await prepared(given), given])].map((forScram) => ({ given, forScram }))

/** By the first candidate. The spelling that last worked comes first, so that a pool does not fill the server's log. */
const remembered = new WeakMap<Secret, ReadonlyArray<Password>>()

const invalidPassword = "28P01"

/** Attempts a login with each spelling of each candidate, for as long as the server says that the password is wrong. */
export const withPassword = async <A>(
  candidates: ReadonlyArray<Secret>,
  attempt: (password: Password | undefined) => Promise<A>
): Promise<A> => {
  const [first] = candidates
  if (first === undefined) return attempt(undefined)
  const spellings = remembered.get(first) ?? (await Promise.all(candidates.map(spellingsOf))).flat()
  let refusal: unknown
  for (const spelling of spellings) {
    try {
      const result = await attempt(spelling)
      remembered.set(first, [...new Set([spelling, ...spellings])])
      return result
    } catch (thrown) {
      if (!(thrown instanceof Rejection) || thrown.code !== invalidPassword) throw thrown
      refusal = thrown
    }
  }
  throw refusal
}
