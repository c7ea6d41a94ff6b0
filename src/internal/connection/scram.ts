/** The client's side of SCRAM-SHA-256 and SCRAM-SHA-256-PLUS (RFC 5802 and 7677). */
import * as Redacted from "effect/Redacted"
import { createHash, createHmac, pbkdf2, randomBytes } from "node:crypto"
import { promisify } from "node:util"
import { AuthenticationFailure } from "./failures.ts"
import type { Secret } from "./passwords.ts"

/** A server could otherwise keep a thread busy for hours. */
const maxIterations = 1_000_000

/** Salting is slow by design, and gives the same for each connection of a pool. */
const lastSalted = new WeakMap<Secret, readonly [parameters: string, key: Promise<Buffer>]>()

const salted = (password: Secret, salt: string, iterations: number): Promise<Buffer> => {
  const parameters = `${iterations}:${salt}`
  const last = lastSalted.get(password)
  if (last?.[0] === parameters) return last[1]
  const key = promisify(pbkdf2)(Redacted.value(password), Buffer.from(salt, "base64"), iterations, 32, "sha256")
  lastSalted.set(password, [parameters, key])
  return key
}

const hmac = (key: Buffer, text: string): Buffer => createHmac("sha256", key).update(text).digest()

/** The data to bind to, or why there is none: `y` if the server offered no binding, and `n` if we want none. */
export type Binding = Buffer | "y" | "n"

/** `exchange` sends a message and gives the server's answer. This fails unless the server knows the password too. */
export const scram = async (
  password: Secret,
  binding: Binding,
  exchange: (message: string, first: boolean) => Promise<string>
): Promise<void> => {
  const header = typeof binding === "string" ? `${binding},,` : "p=tls-server-end-point,,"
  const ownNonce = randomBytes(18).toString("base64")
  const greeting = `n=,r=${ownNonce}`
  const challenge = await exchange(header + greeting, true)

  const [, nonce = "", salt = "", iterations] = /^r=([^,]+),s=([^,]+),i=([1-9]\d*)(?:,|$)/.exec(challenge) ?? []
  if (!nonce.startsWith(ownNonce) || nonce === ownNonce || Number(iterations) > maxIterations) {
    throw new AuthenticationFailure("the server's SCRAM challenge is not valid")
  }
  const key = await salted(password, salt, Number(iterations))
  const channel = Buffer.concat([Buffer.from(header), ...(typeof binding === "string" ? [] : [binding])])
  const answer = `c=${channel.toString("base64")},r=${nonce}`
  const transcript = `${greeting},${challenge},${answer}`
  const clientKey = hmac(key, "Client Key")
  const signature = hmac(createHash("sha256").update(clientKey).digest(), transcript)
  const proof = Buffer.from(clientKey.map((byte, i) => byte ^ signature[i]!))

  const verdict = await exchange(`${answer},p=${proof.toString("base64")}`, false)
  if (verdict.startsWith("e=")) throw new AuthenticationFailure(`the server refused the password: ${verdict.slice(2)}`)
  if (verdict.split(",")[0] !== `v=${hmac(hmac(key, "Server Key"), transcript).toString("base64")}`) {
    throw new AuthenticationFailure("the server did not prove that it knows the password")
  }
}
