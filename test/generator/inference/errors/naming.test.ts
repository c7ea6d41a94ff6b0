import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { wantedNames } from "../../../../src/generator/inference/errors/naming.ts"
import { textOfTemplate } from "../../../../src/generator/inference/errors/text.ts"
import { inferred, outcomeOf } from "../../../support/inferredErrors.ts"
import { seeded } from "../../../support/random.ts"

const message = (template, routine = "pay") => ({
  identity: { kind: "message", text: textOfTemplate(template) },
  routine
})

const constraint = (schema, owner, name) => ({ identity: { kind: "constraint", constraint: { schema, owner, name } } })

const namesOf = (...classes) => classes.map((one) => wantedNames(classes).get(one)[0])

it.each([
  ["userNotFound", "UserNotFound"],
  ["RATE_LIMITED: try again in % seconds", "RateLimited"],
  ["Insufficient funds: have %, need %", "InsufficientFunds"],
  ["You're not the owner. Ask one for help.", "YoureNotTheOwner"],
  ["Transfer of % to % exceeds the limit", "TransferExceedsTheLimit"],
  ["Gave up after % attempts", "GaveUpAfterAttempts"],
  ["Order (%) is not open", "OrderIsNotOpen"],
  ["User %s not found", "UserNotFound"],
  ["Price must be > 0.00", "PriceMustBeGreaterThan0"],
  ["ERROR: no such plan", "NoSuchPlan"],
  ["pay: card % has expired", "CardHasExpired"],
  ["checkout(): cart is empty", "CartIsEmpty"],
  ['{"code": "1", "message": "Payment required"}', "PaymentRequired"],
  ["A voucher with that promotion code has already been redeemed", "VoucherWithThatPromotionCodeAlreadyRedeemed"],
  ["You must be the owner of the workspace to invite another member", "YouMustBeOwnerOfWorkspaceToInviteAnotherMember"],
  ["Only administrators can remove members from an archived workspace", "OnlyAdministratorsCanRemoveMembers"],
  ["Maximum quarterly shipping allowance parameter must not be negative", "MaximumQuarterlyShippingMustNotBeNegative"],
  ["404", "Error404"],
  ["Row not found", "RowNotFoundException"],
  ["Недостаточно средств", "НедостаточноСредств"],
  ["Không tìm thấy", "KhôngTìmThấy"],
  ["ユーザーが見つかりません。", "ユーザーが見つかりません"],
  ["אין הרשאה", "איןהרשאה"],
  ["ERROR: %", "PayError"],
  ["💸", "PayError"],
  ["ᏣᎳᎩ 5", "PayError"]
])("%s is named %s", (template, name) => expect(namesOf(message(template))).toEqual([name]))

it("tells apart those that want one name", () => {
  expect(namesOf(message("Denied here. Log in"), message("Denied here"), message("Denied here. Pay first"))).toEqual([
    "DeniedHereLogIn",
    "DeniedHere",
    "DeniedHerePayFirst"
  ])
  expect(namesOf(message("Not found", "get_user"), message("not found.", "get_team"))).toEqual([
    "NotFound",
    "NotFoundInGetTeam"
  ])
  expect(namesOf(constraint("a", "users", "users_pkey"), constraint("b", "users", "users_pkey"))).toEqual([
    "AUsersPkey",
    "BUsersPkey"
  ])
})

it("keeps the kind of a constraint whose name is too long", () => {
  const name = "warehouse_shipment_items_destination_address_id_fkey"
  expect(namesOf(constraint("public", "t", `${name}_extra_fkey`))[0]).toMatch(/^WarehouseShipmentItems\w{1,22}Fkey$/)
})

const random = seeded(7)
const pieces = [..."\"'`\\%$*/@{}()[].+?^|:_-1a\n\r\t é😀ー々ßǆჰก्้\u2028\u202e", "${x}", "*/", "@deprecated", "class"]

/** Each is raised as it is. */
const messages = [
  ...new Set(
    [
      ["", " ", "100%", "%", "%%", "a.c", "abc", "Schema", "Object", "Error", "PostgresError", "__proto__", "Pay"],
      [
        "x".repeat(5000),
        "word ".repeat(2000),
        "💸",
        "💰",
        "ไม่พบผู้ใช้",
        "उपयोगकर्ता नहीं मिला",
        "غير مسموح",
        "ვერ მოიძებნა"
      ],
      Array.from({ length: 150 }, () => random.text(8, pieces)).filter((text) => !text.includes("::"))
    ].flat()
  )
]

const literal = (text) => `'${text.replaceAll("'", "''")}'`

const odd = inferred(
  `create schema other;
  create type "Pay" as enum ('x');
  create function pay(n int) returns void language plpgsql as $body$ begin
    ${messages.map((text, n) => `if n = ${n} then raise using message = ${literal(text)}; end if;`).join("\n")}
  end $body$;`,
  { schemas: ["public", "other"] }
)

odd.db.test("any message has a class of its own, which compiles and matches it literally", function* () {
  const { errors: names } = JSON.parse(odd.project.read("db/names.json"))
  for (const [n, text] of messages.entries()) {
    const name = names[`message ${text.replaceAll("%", "%%")}`]
    expect(name?.length, text).toBeLessThanOrEqual(48)
    expect(yield* outcomeOf(odd.client.pay({ n })), text).toBeInstanceOf(odd.client[name])
  }
  expect(new Set(Object.values(names)).size).toBe(messages.length)
  expect(yield* Effect.promise(() => odd.project.typeCheck("db"))).toBe("")
  expect((yield* Effect.promise(() => odd.project.run(["generate", "--check"]))).code).toBe(0)
})
