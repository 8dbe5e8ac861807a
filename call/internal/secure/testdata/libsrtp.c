/* Seals or opens packets with libsrtp2, as an outside judge.
 *
 *   libsrtp seal|open KEY_AND_SALT MKI PACKET...
 *
 * All are in hexadecimal, and it prints a line for each packet. */
#include <srtp2/srtp.h>
#include <stdio.h>
#include <string.h>

static int unhex(unsigned char *to, const char *from) {
	int n = 0;
	while (sscanf(from + 2 * n, "%2hhx", to + n) == 1)
		n++;
	return n;
}

int main(int argc, char **argv) {
	static unsigned char key[64], mki[16], packet[2048] __attribute__((aligned(8)));
	int seal = strcmp(argv[1], "seal") == 0;
	unhex(key, argv[2]);
	srtp_master_key_t master = {key, mki, unhex(mki, argv[3])}, *masters[] = {&master};
	srtp_policy_t policy = {.keys = masters, .num_master_keys = 1};
	policy.ssrc.type = seal ? ssrc_any_outbound : ssrc_any_inbound;
	srtp_crypto_policy_set_aes_gcm_128_16_auth(&policy.rtp);
	srtp_crypto_policy_set_aes_gcm_128_16_auth(&policy.rtcp);
	srtp_t session;
	if (srtp_init() || srtp_create(&session, &policy))
		return 2;
	for (int i = 4; i < argc; i++) {
		int n = unhex(packet, argv[i]), control = packet[1] == 204, status;
		if (seal)
			status = (control ? srtp_protect_rtcp_mki : srtp_protect_mki)(session, packet, &n, 1, 0);
		else
			status = (control ? srtp_unprotect_rtcp_mki : srtp_unprotect_mki)(session, packet, &n, 1);
		if (status) {
			fprintf(stderr, "packet %d: status %d\n", i - 4, status);
			return 1;
		}
		for (int at = 0; at < n; at++)
			printf("%02x", packet[at]);
		puts("");
	}
	return 0;
}
