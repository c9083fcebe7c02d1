/* Encodes raw 8-bit 4:2:0 frames as spatially scalable VP9, at a constant bitrate.
 *
 * usage: vp9_svc WIDTH HEIGHT RATE_NUM RATE_DEN KEYINT KBPS FRAMES OUTPUT LAYER...
 *
 * A LAYER is NUM/DEN:PERCENT, its scale and its own share of the bitrate, smallest first. KBPS 0 codes without loss,
 * which shows the pictures that libvpx's scaler gives each layer. Each superframe follows its length, in four
 * little-endian bytes.
 */
#include <stdio.h>
#include <stdlib.h>
#include <vpx/vp8cx.h>
#include <vpx/vpx_encoder.h>

enum { FIRST_LAYER_ARGUMENT = 9, SPEED = 4, COARSEST_QUANTISER = 63 };

static void require(int condition, const char *failure) {
    if (!condition) {
        fprintf(stderr, "%s\n", failure);
        exit(1);
    }
}

static void check(vpx_codec_ctx_t *codec, vpx_codec_err_t status) {
    const char *detail = status == VPX_CODEC_OK ? NULL : vpx_codec_error_detail(codec);
    require(status == VPX_CODEC_OK, detail ? detail : vpx_codec_err_to_string(status));
}

static void encode(vpx_codec_ctx_t *codec, const vpx_image_t *image, vpx_codec_pts_t index) {
    check(codec, vpx_codec_encode(codec, image, index, 1, 0, VPX_DL_REALTIME));
    vpx_codec_iter_t cursor = NULL;
    for (const vpx_codec_cx_pkt_t *packet; (packet = vpx_codec_get_cx_data(codec, &cursor));) {
        if (packet->kind != VPX_CODEC_CX_FRAME_PKT) continue;
        for (int shift = 0; shift < 32; shift += 8) putchar((int)(packet->data.frame.sz >> shift & 255));
        fwrite(packet->data.frame.buf, 1, packet->data.frame.sz, stdout);
    }
}

int main(int count, char **arguments) {
    const int layers = count - FIRST_LAYER_ARGUMENT;
    require(layers >= 1 && layers <= VPX_SS_MAX_LAYERS, "wrong number of arguments");
    const int kbps = atoi(arguments[6]);
    require(freopen(arguments[7], "rb", stdin) && freopen(arguments[8], "wb", stdout), "cannot open its files");

    vpx_codec_enc_cfg_t config;
    require(vpx_codec_enc_config_default(vpx_codec_vp9_cx(), &config, 0) == VPX_CODEC_OK, "libvpx has no VP9 encoder");
    config.g_w = atoi(arguments[1]);
    config.g_h = atoi(arguments[2]);
    config.g_timebase.den = atoi(arguments[3]);
    config.g_timebase.num = atoi(arguments[4]);
    config.kf_min_dist = config.kf_max_dist = atoi(arguments[5]);
    config.g_error_resilient = VPX_ERROR_RESILIENT_DEFAULT; /* or a layer would need the larger ones of past frames */
    config.g_lag_in_frames = 0;
    config.g_threads = 1;
    config.rc_end_usage = VPX_CBR;
    config.rc_target_bitrate = kbps ? kbps : 1000;
    config.rc_dropframe_thresh = 0;
    config.rc_min_quantizer = 0;
    config.rc_max_quantizer = kbps ? COARSEST_QUANTISER : 0;
    config.ss_number_layers = layers;
    config.ts_number_layers = 1;
    config.ts_rate_decimator[0] = 1;

    vpx_svc_extra_cfg_t svc = {0};
    for (int layer = 0; layer < layers; layer++) {
        int percent;
        require(sscanf(arguments[FIRST_LAYER_ARGUMENT + layer], "%d/%d:%d", &svc.scaling_factor_num[layer],
                       &svc.scaling_factor_den[layer], &percent) == 3,
                "a layer is NUM/DEN:PERCENT");
        config.layer_target_bitrate[layer] = (config.rc_target_bitrate * percent + 50) / 100;
        config.ss_target_bitrate[layer] = config.layer_target_bitrate[layer];
        svc.max_quantizers[layer] = config.rc_max_quantizer;
        svc.speed_per_layer[layer] = SPEED;
    }

    vpx_codec_ctx_t codec = {0};
    check(&codec, vpx_codec_enc_init(&codec, vpx_codec_vp9_cx(), &config, 0));
    check(&codec, vpx_codec_control(&codec, VP9E_SET_SVC, 1));
    check(&codec, vpx_codec_control(&codec, VP9E_SET_SVC_PARAMETERS, &svc));
    check(&codec, vpx_codec_control(&codec, VP8E_SET_CPUUSED, SPEED));

    const size_t frame_bytes = (size_t)config.g_w * config.g_h * 3 / 2;
    unsigned char *samples = malloc(frame_bytes);
    vpx_image_t image;
    require(samples && vpx_img_wrap(&image, VPX_IMG_FMT_I420, config.g_w, config.g_h, 1, samples), "out of memory");
    vpx_codec_pts_t index = 0;
    while (fread(samples, 1, frame_bytes, stdin) == frame_bytes) encode(&codec, &image, index++);
    encode(&codec, NULL, index);

    require(fflush(stdout) == 0 && !ferror(stdout), "cannot write the stream");
    free(samples);
    vpx_codec_destroy(&codec);
    return 0;
}
