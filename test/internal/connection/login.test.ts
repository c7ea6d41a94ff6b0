import { afterAll, beforeAll, describe, expect, inject, it } from "@effect/vitest"
import { Effect, Redacted, Schema, Tracer } from "effect"
import { once } from "node:events"
import * as Fs from "node:fs"
import * as Net from "node:net"
import * as Path from "node:path"
import * as Tls from "node:tls"
import { inspect } from "node:util"
import { Database, Raw } from "simpycity"
import { message } from "../../../src/internal/connection/messages.ts"
import { certificate } from "../../support/certificates.ts"
import { execute, fails, gives } from "../../support/database.ts"
import { freePort, handOver, startServer } from "../../support/postgres.ts"
import { optionalTools } from "../../support/tools.ts"

let server
beforeAll(async () => {
  const hba = `
    local all all scram-sha-256
    host all postgres samehost trust
    host all hashed samehost md5
    host all clear samehost password
    host all all samehost scram-sha-256`
  server = await startServer(inject("binaries"), { files: { "pg_hba.conf": hba } })
  await execute(
    server.url,
    `create user scram password 'pw'; create user clear password 'pw';
    set password_encryption = md5; create user hashed password 'pw'`
  )
})
afterAll(() => server?.remove())

const user = Raw.one("select current_user", { returns: Schema.String })()
const login = (dsn, options?) =>
  Effect.suspend(() =>
    Effect.provide(
      user,
      Database.layerDsn(`host=127.0.0.1 port=${server.port} dbname=postgres password=pw ${dsn}`, options)
    )
  )
const refused = (effect, reason, text) =>
  Effect.map(fails(effect, "SqlError", { message: text }), (error) => expect(error.reason._tag).toBe(reason))
const sql = (text) => Effect.promise(() => execute(server.url, text))

/** Gives the port of a server on loopback that lasts as long as the scope. */
const listen = (onConnection) =>
  Effect.acquireRelease(
    Effect.promise(async () => {
      const listener = Net.createServer((socket) => onConnection(socket.on("error", () => {})))
      await once(listener.listen(0, "127.0.0.1"), "listening")
      return listener
    }),
    (listener) => Effect.sync(() => listener.close())
  ).pipe(Effect.map((listener) => listener.address().port))

/** Answers each message of the client with the next reply. */
const scripted = (...replies) =>
  listen((socket) => {
    const left = [...replies]
    socket.on("data", (sent) => {
      const reply = left.shift() ?? ""
      socket.write(typeof reply === "function" ? reply(sent) : reply)
    })
  })
const request = (method, data = "") => message(0x52, Buffer.concat([Buffer.of(0, 0, 0, method), Buffer.from(data)]))

describe("passwords", () => {
  it.live.each(["scram", "hashed", "clear"])("logs in as %s", (name) => gives(login(`user=${name}`), name))

  it.live.each([
    ["a no-break space", "a\u00a0b"],
    ["a decomposed accent", "cafe\u0301"],
    ["a soft hyphen and a Roman numeral", "x\u00ad\u2168"],
    ["an emoji, which SASLprep prohibits", "\u00a0😀"],
    ["a letter that only the server prohibits", "\u1d2c\u00a0"],
    ["nothing but a soft hyphen", "\u00ad"]
  ])("takes a password with %s", ([name, password]) =>
    Effect.andThen(
      sql(`create user "${name}" password '${password}'`),
      gives(login(`user='${name}' password='${password}'`), name)
    )
  )

  it.live("runs the password option for each connection", () =>
    Effect.gen(function* () {
      const passwords = ["wrong", "pw"]
      const password = Effect.sync(() => Redacted.make(passwords.shift()))
      const layer = Database.layerDsn(`postgres://scram@127.0.0.1:${server.port}/postgres`, { password })
      yield* Effect.provide(Effect.andThen(fails(user, "SqlError"), gives(user, "scram")), layer)
    })
  )

  it.live("refuses a server that does not know the password", () =>
    Effect.gen(function* () {
      const offer = request(10, "SCRAM-SHA-256\0\0")
      const challenge = (sent) => request(11, `r=${String(sent).split("r=")[1]}x,s=c2FsdA==,i=1`)
      for (const [replies, why] of [
        [[offer, challenge, request(12, "v=AAAA")], /did not prove/],
        [[offer, challenge, request(0)], /broke off/],
        [[offer, request(11, "r=other,s=c2FsdA==,i=1")], /challenge is not valid/]
      ]) {
        yield* refused(login(`sslmode=disable port=${yield* scripted(...replies)}`), "AuthenticationError", why)
      }
    })
  )
})

describe("a failed login says why", () => {
  it.live("as the server tells it, with the SQLSTATE", () =>
    Effect.gen(function* () {
      const why = /127.0.0.1:\d+: password authentication failed for user "scram" \(28P01 invalid_password\)/
      yield* refused(login("user=scram password=no"), "AuthenticationError", why)
      yield* refused(login("user=scram password='' passfile=/nonexistent"), "AuthenticationError", /none is set/)
      yield* refused(login("user=scram dbname=nowhere"), "UnknownError", /"nowhere" does not exist \(3D000/)
    })
  )

  it.live("when there is no server, a silent one, another kind, or a method that we lack", () =>
    Effect.gen(function* () {
      const at = (port) => login(`sslmode=disable port=${port}`)
      yield* refused(at(yield* Effect.promise(freePort)), "ConnectionError", /ECONNREFUSED/)
      yield* refused(login(`port=${yield* scripted()}`, { connectTimeout: 100 }), "ConnectionError", /timed out/)
      yield* refused(at(yield* scripted("HTTP/1.1 400 Bad Request\r\n")), "ConnectionError", /not in PostgreSQL's/)
      yield* refused(at(yield* scripted(request(7))), "AuthenticationError", /GSSAPI, which is not supported/)
    })
  )

  /** The inverse of a decoder, for characters of one or two bytes. */
  const encode = (text, encoding) => {
    const decoder = new TextDecoder(encoding)
    const bytesOf = new Map()
    for (let code = 0xffff; code >= 0; code--) {
      const bytes = code > 0xff ? Buffer.of(code >> 8, code) : Buffer.of(code)
      bytesOf.set(decoder.decode(bytes), bytes)
    }
    return Buffer.concat([...text].map((char) => bytesOf.get(char)))
  }

  it.live.each([
    ["windows-1252", "FATAL", "für »%s« ungültig"],
    ["windows-1251", "ВАЖНО", "пароль %s не подошёл"],
    ["koi8-r", "ВАЖНО", "пароль %s не подошёл"],
    ["euc-jp", "FATAL", "%sの認証に失敗しました"],
    ["shift_jis", "FATAL", "%sの認証に失敗しました"],
    ["gbk", "致命错误", "%s 认证失败"],
    ["euc-kr", "치명적오류", "%s 인증 실패"]
  ])("in %s, around a name in UTF-8", ([encoding, severity, text]) =>
    Effect.gen(function* () {
      const [before, after] = `S${severity}\0VFATAL\0C28P01\0M${text}\0\0`.split("%s")
      const report = Buffer.concat([encode(before, encoding), Buffer.from("zoë"), encode(after, encoding)])
      const port = yield* scripted(message(0x45, report))
      const why = new RegExp(`${text.replace("%s", "zoë")} \\(28P01 invalid_password`)
      yield* refused(login(`user=zoë sslmode=disable port=${port}`), "AuthenticationError", why)
    })
  )

  it.live("when the server has cut a name inside a character", () =>
    refused(login(`user=postgres dbname=${"é".repeat(40)}`), "UnknownError", /"é{31}\ufffd?" does not exist/)
  )

  it.live("but shows no piece of a password that was read as a host or database", () =>
    Effect.gen(function* () {
      const seen = []
      const tracer = Tracer.make({ span: (options) => seen[seen.push(new Tracer.NativeSpan(options)) - 1] })
      const url = `postgres://postgres:x@127.0.0.1:${server.port}/hunter2@127.0.0.1/postgres`
      const failing = Effect.provide(user, Database.layerDsn(url))
      seen.push(yield* Effect.withTracer(fails(failing, "SqlError", { message: /3D000.*write @ as %40/ }), tracer))
      expect(inspect(seen, { depth: 12, showHidden: true })).not.toMatch(new RegExp(`hunter2|\\b${server.port}\\b`))
    })
  )
})

describe.skipIf(!optionalTools.openssl.path)("channel_binding=require", () => {
  const bound = (dsn = "") => login(`user=scram channel_binding=require ${dsn}`)
  const file = (name) => Path.join(server.directory, name)

  /** Restarts the server with a new certificate, made with these arguments. */
  const useCertificate = (...args) =>
    Effect.promise(async () => {
      certificate(Path.join(server.directory, "data"), "server", "localhost", ...args)
      handOver(server.directory)
      await execute(server.url, "alter system set ssl = on")
      await server.stop()
      await server.start()
    })

  it.live("refuses a connection without TLS", () =>
    Effect.forEach(["", `host=${server.directory}`], (dsn) => refused(bound(dsn), "AuthenticationError", /no TLS/))
  )

  it.live.each(
    [
      ["-sha256"],
      ["-sha384"],
      ["-newkey", "rsa:2048", "-sha512"],
      ["-newkey", "rsa:2048", "-sha384", "-sigopt", "rsa_padding_mode:pss"]
    ].map((args) => args.join(" "))
  )("binds to a certificate made with %s", (args) =>
    Effect.andThen(useCertificate(...args.split(" ")), gives(bound("sslmode=require"), "scram"))
  )

  it.live.each(["postgres", "hashed", "clear"])("refuses a server that lets %s in without SCRAM", (name) =>
    refused(bound(`user=${name}`), "AuthenticationError", /does not ask for a SCRAM password/)
  )

  /** Ends TLS with a certificate of its own, and goes on to the server with or without TLS. */
  const proxy = (withTls) => {
    certificate(server.directory, "proxy", "localhost")
    const [cert, key] = ["proxy.crt", "proxy.key"].map((name) => Fs.readFileSync(file(name)))
    return listen(async (client) => {
      const [tlsRequest] = await once(client, "data")
      let upstream = Net.connect(server.port, "127.0.0.1")
      if (withTls) {
        upstream.write(tlsRequest)
        await once(upstream, "data")
        upstream = Tls.connect({ socket: upstream, rejectUnauthorized: false })
      }
      client.write("S")
      const secure = new Tls.TLSSocket(client, { isServer: true, cert, key }).on("error", () => upstream.destroy())
      secure.pipe(upstream.on("error", () => secure.destroy())).pipe(secure)
    })
  }

  it.live("fails through a proxy with another certificate, where an unbound login works", () =>
    Effect.gen(function* () {
      const through = `sslmode=require port=${yield* proxy(true)}`
      yield* refused(bound(through), "AuthenticationError", /channel binding check failed/)
      yield* gives(bound(`${through} channel_binding=disable`), "scram")
    })
  )

  it.live("refuses a server with TLS that does not offer it, which prefer accepts", () =>
    Effect.gen(function* () {
      const through = `sslmode=require port=${yield* proxy(false)}`
      yield* refused(bound(through), "AuthenticationError", /does not offer SCRAM-SHA-256-PLUS/)
      yield* gives(bound(`${through} channel_binding=prefer`), "scram")
    })
  )

  it.live("refuses a certificate that has no hash, which prefer accepts", () =>
    Effect.gen(function* () {
      yield* useCertificate("-newkey", "ed25519")
      yield* refused(bound(), "AuthenticationError", /no hash to bind to/)
      yield* gives(bound("channel_binding=prefer"), "scram")
    })
  )
})
