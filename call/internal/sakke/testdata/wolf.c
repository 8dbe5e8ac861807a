/* wolf KPAK Z ID SSK PVT RSK MESSAGE SIGNATURE SEALED, all in hexadecimal.
 * Verifies the signature and opens the key with wolfSSL. Prints the key, and
 * then wolfSSL's own signature of the message and sealing of the key. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <wolfssl/options.h>
#include <wolfssl/wolfcrypt/eccsi.h>
#include <wolfssl/wolfcrypt/sakke.h>

#define MUST(call) do { int e = (call); if (e) { fprintf(stderr, "%s: %d\n", #call, e); exit(1); } } while (0)
#define ARG(i) arg[i], size[i]

enum { KPAK = 1, Z, ID, SSK, PVT, RSK, MESSAGE, SIGNATURE, SEALED, ARGS };
enum { POINT = 257, KEY = 16 };

static byte arg[ARGS][1024];
static word32 size[ARGS];

static void print(const byte *b, int n) {
	while (n--) printf("%02x", *b++);
}

int main(int argc, char **argv) {
	static EccsiKey eccsi;
	static SakkeKey sakke;
	WC_RNG rng;
	mp_int ssk;
	ecc_point *pvt = wc_ecc_new_point(), *rsk = wc_ecc_new_point();
	byte hs[32], hsSize = sizeof hs, signature[129], r[POINT], *key = arg[SEALED] + POINT;
	word32 signatureSize = sizeof signature;
	word16 rSize = sizeof r;
	int good = 0;

	MUST(argc != ARGS);
	for (int i = 1; i < ARGS; i++)
		while (size[i] < sizeof arg[i] && sscanf(argv[i] + 2 * size[i], "%2hhx", &arg[i][size[i]]) == 1) size[i]++;
	MUST(wc_InitRng(&rng));
	MUST(mp_init(&ssk));

	MUST(wc_InitEccsiKey(&eccsi, NULL, INVALID_DEVID));
	MUST(wc_ImportEccsiPublicKey(&eccsi, ARG(KPAK), 0));
	MUST(wc_DecodeEccsiSsk(&eccsi, ARG(SSK), &ssk));
	MUST(wc_DecodeEccsiPvt(&eccsi, ARG(PVT), pvt));
	MUST(wc_HashEccsiId(&eccsi, WC_HASH_TYPE_SHA256, ARG(ID), pvt, hs, &hsSize));
	MUST(wc_SetEccsiHash(&eccsi, hs, hsSize));
	MUST(wc_VerifyEccsiHash(&eccsi, WC_HASH_TYPE_SHA256, ARG(MESSAGE), ARG(SIGNATURE), &good));
	MUST(!good);
	MUST(wc_SetEccsiPair(&eccsi, &ssk, pvt));
	MUST(wc_SignEccsiHash(&eccsi, &rng, WC_HASH_TYPE_SHA256, ARG(MESSAGE), signature, &signatureSize));

	MUST(wc_InitSakkeKey_ex(&sakke, 128, ECC_SAKKE_1, NULL, INVALID_DEVID));
	MUST(wc_ImportSakkePublicKey(&sakke, ARG(Z), 0));
	MUST(wc_DecodeSakkeRsk(&sakke, ARG(RSK), rsk));
	MUST(wc_SetSakkeRsk(&sakke, rsk, NULL, 0));
	MUST(wc_SetSakkeIdentity(&sakke, ARG(ID)));
	MUST(wc_DeriveSakkeSSV(&sakke, WC_HASH_TYPE_SHA256, key, KEY, arg[SEALED], POINT));
	print(key, KEY);
	MUST(wc_MakeSakkeEncapsulatedSSV(&sakke, WC_HASH_TYPE_SHA256, key, KEY, r, &rSize));

	print(signature, signatureSize);
	print(r, rSize);
	print(key, KEY);
	return 0;
}
