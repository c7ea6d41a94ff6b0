/** Answers the server's request for a password. */
import * as PgAuth from "@effect/sql-pg/PgAuth"
import * as PgProtocol from "@effect/sql-pg/PgProtocol"
import * as Redacted from "effect/Redacted"
import * as Result from "effect/Result"
import { channelBindingOf } from "./channelBinding.ts"
import type { Dialogue } from "./dialogue.ts"
import { AuthenticationFailure } from "./failures.ts"
import { stringsOf } from "./messages.ts"
import type { Password } from "./passwords.ts"
import type { Route } from "./route.ts"
import { type Binding, scram } from "./scram.ts"

const Method = { done: 0, cleartext: 3, md5: 5, sasl: 10, saslContinue: 11, saslFinal: 12 }

const unsupported: Readonly<Record<number, string>> = { 2: "Kerberos", 7: "GSSAPI", 9: "SSPI" }

const plain = "SCRAM-SHA-256"
const plus = "SCRAM-SHA-256-PLUS"

const refuse = (why: string): never => {
  throw new AuthenticationFailure(why)
}

const refuseUnbound = (why: string): never => refuse(`channel_binding=require, but ${why}`)

const bindingFor = ({ channelBinding }: Route, { certificate }: Dialogue, offered: boolean): Binding => {
  if (channelBinding === "disable") return "n"
  const binding = offered && certificate ? channelBindingOf(certificate) : undefined
  if (binding !== undefined) return binding
  if (channelBinding === "prefer") return certificate && !offered ? "y" : "n"
  if (certificate === undefined) return refuseUnbound("the connection has no TLS")
  return refuseUnbound(
    offered ? "the server's certificate has no hash to bind to" : `the server does not offer ${plus}`
  )
}

/** `request` is the server's first, and `next` reads another. */
export const authenticate = async (
  route: Route,
  dialogue: Dialogue,
  request: Buffer,
  next: () => Promise<Buffer>,
  known: Password | undefined
): Promise<void> => {
  const method = request.readInt32BE(0)
  const data = request.subarray(4)
  const password = (): Password => known ?? refuse("the server asks for a password, and none is set")
  const expect = async (wanted: number): Promise<string> => {
    const answer = await next()
    return answer.readInt32BE(0) === wanted ? answer.toString("utf8", 4) : refuse("the server broke off the login")
  }

  if (method === Method.sasl) {
    const mechanisms = stringsOf(data).map(String).filter(Boolean)
    const binding = bindingFor(route, dialogue, mechanisms.includes(plus))
    const mechanism = typeof binding === "string" ? plain : plus
    if (!mechanisms.includes(mechanism))
      refuse(`the server asks for ${mechanisms.join(" or ")}, which is not supported`)
    await scram(password().forScram, binding, (text, first) => {
      const bytes = Buffer.from(text)
      dialogue.send(
        first
          ? PgProtocol.encodeSASLInitialResponse({ mechanism, initialResponse: bytes })
          : PgProtocol.encodeSASLResponse({ data: bytes })
      )
      return expect(first ? Method.saslContinue : Method.saslFinal)
    })
  } else if (route.channelBinding === "require") {
    refuseUnbound("the server does not ask for a SCRAM password")
  } else if (method === Method.cleartext || method === Method.md5) {
    const text = Redacted.value(password().given)
    const hashed = (): string =>
      Result.getOrThrow(PgAuth.md5Password({ user: route.startup.user, password: text, salt: data }))
    dialogue.send(PgProtocol.encodePasswordMessage({ password: method === Method.md5 ? hashed() : text }))
  } else if (method !== Method.done) {
    refuse(`the server asks for ${unsupported[method] ?? `method ${method}`}, which is not supported`)
  }
  if (method !== Method.done) await expect(Method.done)
}
