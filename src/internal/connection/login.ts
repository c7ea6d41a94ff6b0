/** Logs in to one server. The driver's own login lacks channel binding, SASLprep and the fallbacks of `sslmode`. */
import * as PgProtocol from "@effect/sql-pg/PgProtocol"
import type * as Net from "node:net"
import { authenticate } from "./authentication.ts"
import { Dialogue } from "./dialogue.ts"
import { decoderFor } from "./encodings.ts"
import { Rejection } from "./failures.ts"
import { Backend, message, reportOf, welcome } from "./messages.ts"
import { type Password, withPassword } from "./passwords.ts"
import type { Route, Server } from "./route.ts"
import { type Reported, stateQuery, stateSettings } from "./targets.ts"

export interface Session {
  /** Paused. */
  readonly socket: Net.Socket
  /** What the driver is to read first. */
  readonly unread: Buffer
  readonly reported: Reported
  readonly cancelKey: string
  /** The very address, with TLS if and only if the session has it. */
  readonly server: Server
}

const simpleQuery = 0x51

const textValuesOf = (row: Buffer): Array<string> => {
  const values: Array<string> = []
  for (let at = 2; at < row.length;) {
    const start = at + 4
    at = start + Math.max(0, row.readInt32BE(at))
    values.push(row.toString("utf8", start, at))
  }
  return values
}

/** TLS failed, or the server turned the user away before it asked for a password. The other way may work. */
class Rebuff extends Error {
  declare readonly cause: Error
}

const logInOnce = async (
  route: Route,
  server: Server,
  withTls: boolean,
  password: Password | undefined,
  signal: AbortSignal
): Promise<Session> => {
  const { encryption } = server
  const dialogue = new Dialogue(server, route.keepAlive, signal)
  const reported: Reported = new Map()
  let key: Buffer = Buffer.alloc(8)
  const until = async (wanted: number): Promise<Buffer> => {
    for (;;) {
      const [type, body] = await dialogue.receive()
      if (type === wanted) return body
      if (type === Backend.error)
        throw new Rejection(reportOf(body, decoderFor(body, [route.startup.user, route.startup.database ?? ""])))
      if (type === Backend.authentication || type === Backend.ready) throw new Error("the server broke off the login")
      if (type === Backend.keyData) key = body
    }
  }
  const request = (): Promise<Buffer> => until(Backend.authentication)
  let couldSwitch = true
  try {
    if (encryption !== undefined && withTls) {
      await dialogue.encrypt(encryption)
      if (!dialogue.encrypted && encryption.demand !== "prefer") throw new Error("the server has no TLS")
      couldSwitch = dialogue.encrypted
    }
    dialogue.send(PgProtocol.encodeStartupMessage(route.startup))
    const first = await request()
    couldSwitch = false
    await authenticate(route, dialogue, first, request, password)
    await until(Backend.ready)
    if (route.target !== "any") {
      dialogue.send(message(simpleQuery, Buffer.from(`${stateQuery}\0`)))
      textValuesOf(await until(Backend.dataRow)).forEach((value, i) => reported.set(stateSettings[i]!, value))
      await until(Backend.ready)
    }
  } catch (cause) {
    dialogue.socket.destroy()
    throw couldSwitch && dialogue.reached && !signal.aborted ? new Rebuff("", { cause }) : cause
  }
  const { socket } = dialogue
  return {
    socket,
    unread: Buffer.concat([welcome(message(Backend.keyData, key)), dialogue.handOver()]),
    reported,
    cancelKey: key.toString("hex"),
    server: {
      ...server,
      address: socket.remoteAddress ?? server.address,
      encryption: dialogue.encrypted ? encryption : undefined
    }
  }
}

const causeOf = (thrown: unknown): unknown => (thrown instanceof Rebuff ? thrown.cause : thrown)

/** With `prefer` and `allow`, one way and then the other. Of two failures, the server's own word tells more. */
const logInEitherWay = async (server: Server, attempt: (withTls: boolean) => Promise<Session>): Promise<Session> => {
  const demand = server.encryption?.demand
  try {
    return await attempt(demand !== "allow")
  } catch (first) {
    if (!(first instanceof Rebuff) || (demand !== "allow" && demand !== "prefer")) throw causeOf(first)
    return attempt(demand === "allow").catch((second: unknown) => {
      throw second instanceof Rebuff && first.cause instanceof Rejection ? first.cause : causeOf(second)
    })
  }
}

/** The routes on which a pooler has refused a `search_path`. */
const refusingPath = new WeakSet<Route>()

/** Aborting the signal closes the socket, even that of a session that has been given out. */
export const logIn = async (route: Route, server: Server, signal: AbortSignal): Promise<Session> => {
  const sent = refusingPath.has(route) ? { ...route, startup: { ...route.startup, search_path: undefined } } : route
  try {
    return await withPassword(server.passwords, (password) =>
      logInEitherWay(server, (withTls) => logInOnce(sent, server, withTls, password, signal))
    )
  } catch (thrown) {
    const refusesPath = thrown instanceof Rejection && thrown.message.includes("search_path")
    if (!refusesPath || !route.pathIsOptional || sent !== route) throw thrown
    refusingPath.add(route)
    return logIn(route, server, signal)
  }
}
